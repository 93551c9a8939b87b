"""The aerosol record: its file, its interpolation, and its way to the retrieval."""

import numpy as np
import pandas as pd
import pytest

import sbuv
from sbuv.models import aerosol_record
from sbuv.schemas import AerosolRecord
from tests.support.builders import DAY, ms

JULY = ms("1991-07-15T12:00")


def read(tmp_path, text):
    (path := tmp_path / "aerosol.csv").write_text(text)
    return sbuv.read(path)


@pytest.mark.parametrize(
    "heading",
    [
        "time,latitude,aerosol_optical_depth,aerosol_pressure",
        "Date;Lat;Aerosol Optical Depth;Aerosol Pressure (hPa)",
    ],
)
def test_a_record_is_read_with_or_without_its_pressure(tmp_path, heading):
    rows = "1991-07-15,2.5,0.2,25\n1991-08-15,-2.5,0.1,\n"
    found = read(tmp_path, f"{heading}\n{rows.replace(',', heading[4])}")
    assert found.latitude.tolist() == [2.5, -2.5]
    assert found.aerosol_optical_depth.tolist() == [0.2, 0.1]
    np.testing.assert_array_equal(found.aerosol_pressure, [25, np.nan])


def test_a_depth_at_another_wavelength_is_converted(tmp_path):
    """Droplets of 0.5 µm are nearly grey from the ultraviolet to the green, and fade beyond."""
    text = "time,latitude,aerosol_optical_depth_{}\n1991-07-15,0,0.1\n"
    green, infrared = (
        read(tmp_path, text.format(nm)).aerosol_optical_depth[0] for nm in (550, 1020)
    )
    assert 0.08 < green < 0.1 < infrared < 0.14
    with pytest.raises(sbuv.InputError, match="aerosol_optical_depth_5: the wavelength must be"):
        read(tmp_path, text.format(5))


def test_impossible_rows_are_rejected_with_their_lines(tmp_path):
    text = "time,latitude,aerosol_optical_depth,aerosol_pressure\n" + "".join(
        f"1991-07-15,{row}\n"
        for row in ("0,0.1,25", "95,0.1,25", "5,15,25", "10,0.1,2500", "15,x,25")
    )
    with pytest.warns(sbuv.InputWarning):
        found = read(tmp_path, text)
    assert (len(found), [one["line"] for one in found.attrs["rejected"]]) == (1, [3, 4, 5, 6])


def test_rows_are_interpolated_and_nothing_is_assumed_far_from_them():
    rows = np.array([[0, 0, 0.1], [0, 20, 0.3], [30, 0, 0.2], [30, 20, 0.4]])
    record = AerosolRecord(JULY + DAY * rows[:, 0].astype(int), *rows.T[1:], np.full(4, np.nan))
    newer = AerosolRecord(np.array([JULY]), *np.array([[20.0], [0.5], [np.nan]]))
    days, latitude = np.array([[15, 0, 0, 0, 100], [10, 20, 25, 40, 0]])
    depth = aerosol_record.at(
        aerosol_record.of_records([record, newer]), JULY + days * DAY, latitude
    )
    np.testing.assert_allclose(depth[:, 0], [0.3, 0.5, 0.5, np.nan, np.nan])


@pytest.mark.filterwarnings("ignore:No instrument file")
def test_a_file_that_is_no_record_is_refused_by_retrieve(tmp_path):
    scans = pd.DataFrame(
        {
            "instrument": "a",
            "time": ["1991-07-15T12:00"],
            "latitude": 0,
            "longitude": 0,
            "solar_zenith": 30,
        }
    )
    scans[[f"albedo_{n}" for n in range(1, 13)]] = [[1e-3] * 12]
    with pytest.raises(sbuv.InputError, match="no usable rows of time, latitude and aerosol"):
        sbuv.retrieve(scans, aerosol=scans)
