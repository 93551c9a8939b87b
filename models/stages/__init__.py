"""The stages of the stream, as pure functions that the agents and the runner call.

Data pass through them in this order. `sequence` merges the inputs into the journal, `calibrate`
turns counts into albedos, `retrieve` turns albedos into ozone, and `analyse` maps the ozone. Each
of the last three has a `step` function: `(state, record) -> (state, outputs)`.

`zonal_means` runs inside both `retrieve` and `analyse`. `reprocess` recalibrates past scans,
outside the stream. All times are in milliseconds since 1970, UTC.
"""
