"""The calibrate stage: from the journal's records to albedos and calibration versions.

`dispatch.step` hands each record to its job. `scans` publishes the albedos of raw counts, and
`input_albedos` those that were calibrated elsewhere. Both hand them to `periods.take_evidence`.
`offsets_and_ratios` updates the electronics, `lamp` tests each lamp sequence, `coincidences`
matches SSBUV's scans, and `drift` refits the drift after each flight. Each job reads and updates
one instrument's `state.InstrumentState` through a `context.StepContext`.

These modules decide when a method runs and what is published. The equations are in
`sbuv.models.calibration`, `sbuv.models.intercomparison` and `sbuv.models.selfcal`.
"""
