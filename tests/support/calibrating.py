"""Gives records to the runner's calibrate stage alone, and keeps its outputs."""

import io

from sbuv.models.alerts.settings import AlertSettings
from sbuv.models.calibration.settings import CalibrationSettings
from sbuv.models.stages.calibrate.state import CalibrateState
from sbuv.schemas import Albedos, encode, topics
from sbuv.schemas.granules import Granule, join
from sbuv.streams.output import cells, tables
from sbuv.streams.output.results import Results
from sbuv.streams.runner import Runner
from sbuv.streams.settings import Settings
from sbuv.streams.wiring.stages import CALIBRATE


class Calibrating:
    def __init__(self, *records, settings=None, limits=None):
        self.settings = settings or CalibrationSettings()
        self.limits = limits or AlertSettings()
        chosen = Settings.model_construct(calibration=self.settings, alerts=self.limits)
        self._runner, self.outputs = Runner(chosen, CALIBRATE), []
        self.feed(*records)

    @property
    def state(self):
        return self._runner.states.get((CALIBRATE, 0), CalibrateState())

    @state.setter
    def state(self, state):
        self._runner.states[CALIBRATE, 0] = state

    def feed(self, *records):
        """Returns the outputs of these records alone."""
        outputs = [one for record in records for one in self._runner.feed(record, topics.JOURNAL)]
        self.outputs += outputs
        return outputs

    def of(self, kind):
        return [output for output in self.outputs if isinstance(output, kind)]

    def albedos(self):
        return join(self.of(Albedos))

    def messages(self):
        return [encode(output) for output in self.outputs]

    def tables(self):
        results = Results()
        for output in self.outputs:
            if not isinstance(output, Granule) or len(output):
                results.records[type(output)].append(output)
        texts = {}
        for table in tables.TABLES:
            cells.writer(file := io.StringIO()).writerows(table.rows(results))
            texts[table.name] = file.getvalue()
        return texts
