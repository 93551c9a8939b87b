"""What the jobs of the calibrate stage share while they handle one record."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from sbuv.models import aerosol_record, time_jumps
from sbuv.models.alerts import lifecycle
from sbuv.models.alerts.settings import AlertSettings
from sbuv.models.calibration import coefficients
from sbuv.models.calibration.coefficients import CalibrationState
from sbuv.models.calibration.settings import CalibrationSettings
from sbuv.models.intercomparison.flights import Flight
from sbuv.models.stages.calibrate.state import InstrumentState
from sbuv.models.stages.rejections import rejections
from sbuv.schemas.conventions import EXTERNAL
from sbuv.schemas.copies import replace
from sbuv.schemas.inputs import Instrument
from sbuv.schemas.products import Product
from sbuv.schemas.topics import Topic


@dataclass
class StepContext:
    """One instrument's state and outputs while a record is being handled.

    The state is frozen, and each update replaces it with a copy. So the caller's state is unchanged
    if the step fails.
    """

    state: InstrumentState
    flights: Mapping[str, Flight]
    settings: CalibrationSettings
    limits: AlertSettings
    aerosol: aerosol_record.ByMonth = field(default_factory=dict)
    outputs: list[Product] = field(default_factory=list)

    @property
    def preflight(self) -> Instrument:
        """The instrument file in force, or the placeholder for none."""
        return self.state.calibration_state.preflight

    @property
    def instrument(self) -> str:
        """The name of the instrument that this step is about."""
        return self.preflight.instrument

    def update(self, **parts: Any) -> None:
        """Replace the state with a copy in which the named fields have new values."""
        self.state = replace(self.state, **parts)

    def recalibrate(self, calibration_state: CalibrationState, time: int, cause: str) -> None:
        """Put a new calibration version in force, and publish it."""
        self.update(
            calibration_state=calibration_state,
            calibration=coefficients.issue(calibration_state, time, cause, self.settings),
        )
        self.publish_calibration(self.state.has_counts)

    def publish_calibration(self, has_counts: bool) -> None:
        """Publish the calibration in force, unless no product will ever name it.

        That is so for albedos without an instrument file, which are published as they were given.
        """
        if has_counts or self.preflight.has_file:
            self.outputs.append(self.state.calibration)
        else:
            self.update(calibration=replace(self.state.calibration, version=EXTERNAL))

    def accepts_time(self, time: int) -> bool:
        """Return whether a record of this time may advance the instrument's time.

        A time that is far ahead is refused but remembered, so that the next record can confirm it.
        """
        state = self.state
        now = max((one for one in (state.now, state.lamp_now) if one is not None), default=None)
        plausible = time_jumps.is_plausible(now, state.unconfirmed_time, time)
        if state.unconfirmed_time is not None or not plausible:
            self.update(unconfirmed_time=None if plausible else time)
        return plausible

    def alert(self, findings: Sequence[lifecycle.Finding]) -> None:
        """Apply findings to the instrument's alerts, and publish each alert that changes."""
        firing, changes = lifecycle.update(self.state.firing, self.instrument, findings)
        if changes:
            self.update(firing=firing)
            self.outputs += changes

    def reject(self, topic: Topic, times: Sequence[int], reason: str) -> None:
        """Publish a rejection for each record of `topic` that has one of these times."""
        self.outputs += rejections(self.instrument, topic, times, reason)
