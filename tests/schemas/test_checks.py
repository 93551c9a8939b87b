from dataclasses import replace

import numpy as np
import pytest

from sbuv.schemas import Grating, Sweep, checks
from sbuv.schemas.conventions import iso
from tests.support import builders

SCANS, INSTRUMENT = builders.scans(builders.NEW_MOON, 4), builders.instrument()
LAMP = builders.lamp_sequence(builders.NEW_MOON)


def test_good_records_pass():
    assert [checks.problem(record) for record in (SCANS, INSTRUMENT, LAMP)] == [None] * 3
    assert checks.bad_scans(SCANS) == {}


@pytest.mark.parametrize(
    ("record", "cause"),
    [
        (replace(SCANS, instrument=" "), "name is empty"),
        (replace(SCANS, instrument="a\nb"), "cannot be printed"),
        (replace(SCANS, ccr=SCANS.ccr[:2]), "ccr has shape (2,)"),
        (replace(SCANS, range2=SCANS.range2[:, :11]), "range2 has shape (4, 11)"),
        (builders.scans(0, 1001), "the limit is 1000"),
        (replace(INSTRUMENT, x12=float("nan")), "x12 must be finite"),
        (replace(INSTRUMENT, wavelengths_nm=np.ones(0)), "wavelengths_nm needs 12"),
        (replace(INSTRUMENT, wavelengths_nm=builders.WAVELENGTHS[::-1]), "ascending"),
        (replace(INSTRUMENT, grating=Grating(300, 1e-4, 0)), "must exceed every wavelength"),
        (replace(LAMP, time=2**62), "time is outside the years"),
        (
            replace(LAMP, sweeps=(Sweep("lamp", np.ones(2), np.ones(2), np.ones(3)),)),
            "equal length",
        ),
        (replace(LAMP, sweeps=(Sweep("lamp", np.ones(1), np.zeros(1), np.ones(1)),)), "1, 2 or 3"),
    ],
)
def test_an_unusable_record_is_explained(record, cause):
    assert cause in checks.problem(record)


def test_bad_scans_are_named_one_by_one():
    range2 = SCANS.range2.copy()
    range2[1, 4] = 70_000
    mode = np.array(["earth", "earth", "earth", "solar"], dtype=object)
    scans = replace(SCANS, latitude=np.array([np.nan, 0, 0, 0]), range2=range2, mode=mode)
    assert checks.bad_scans(scans) == {
        0: "latitude nan is outside -90 to 90",
        1: "r2_5 70000 is outside 0 to 65535",
        3: "a solar scan needs diffuser_zenith and diffuser_azimuth",
    }


def test_times_are_written_with_milliseconds_only_when_they_have_some():
    assert (iso(0), iso(-1)) == ("1970-01-01T00:00:00Z", "1969-12-31T23:59:59.999Z")
