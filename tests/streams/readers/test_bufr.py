import gzip

import eccodes
import numpy as np
import pytest

from sbuv.schemas import Rejection
from sbuv.schemas.granules import join
from sbuv.streams.errors import InputError
from sbuv.streams.readers import files, kinds
from tests.support.builders import ms


def read(path):
    items = list(kinds.read(files.one(path)))
    rejections = [item for item in items if isinstance(item, Rejection)]
    return join([item.record for item in items if not isinstance(item, Rejection)]), rejections


def message(compressed, template=310020):
    """Two scans of two layers each, built with ecCodes."""
    handle = eccodes.codes_bufr_new_from_samples("BUFR4")
    eccodes.codes_set(handle, "numberOfSubsets", 2)
    eccodes.codes_set(handle, "compressedData", compressed)
    eccodes.codes_set_array(handle, "inputDelayedDescriptorReplicationFactor", [2, 2])
    eccodes.codes_set(handle, "unexpandedDescriptors", template)
    values = {
        **{"satelliteIdentifier": 209, "year": 2008, "month": 10, "day": 5, "hour": 6},
        **{"minute": 7, "second": [8, 40], "latitude": [10.5, 12.25], "longitude": -30.0},
        **{"solarElevation": 50.0, "qualityInformation": [0, 3]},
    }
    if template == 310020:
        for key, value in values.items():
            eccodes.codes_set_array(handle, key, np.broadcast_to(value, 2).tolist())
        layers = np.array([[0.001, 0.005], [0.002, 0.005]])
        if compressed:
            for layer in (1, 2):
                eccodes.codes_set_array(
                    handle, f"#{layer}#integratedOzoneDensity", layers[:, layer - 1]
                )
        else:
            eccodes.codes_set_array(handle, "integratedOzoneDensity", layers.ravel())
    eccodes.codes_set(handle, "pack", 1)
    try:
        return eccodes.codes_get_message(handle)
    finally:
        eccodes.codes_release(handle)


def test_real_noaa_16_ozone(reference):
    ozone, rejections = read(reference / "bufr/sbu8_206.bufr")
    assert (ozone.instrument, len(ozone)) == ("noaa-16", 88)
    assert [(one.line, one.reason[:22]) for one in rejections] == [(89, "total_ozone is missing")]
    assert (round(ozone.total_ozone.min()), round(ozone.total_ozone.max())) == (184, 383)
    assert (ozone.flags == "bad_quality").sum() >= 3


def test_real_noaa_19_ozone(reference):
    ozone, rejections = read(reference / "bufr/sb19_206.bufr")
    assert (ozone.instrument, len(ozone), rejections) == ("noaa-19", 10, [])


@pytest.mark.parametrize(
    "pack", [bytes, gzip.compress, lambda data: b"IUTX01 KWBC 050600\r\r\n" + data]
)
@pytest.mark.parametrize("compressed", [0, 1])
def test_planted_values(tmp_path, compressed, pack):
    (path := tmp_path / "orbit").write_bytes(pack(message(compressed)))
    ozone, _ = read(path)
    assert ozone.instrument == "noaa-18"
    assert ozone.time.tolist() == [ms("2008-10-05T06:07:08"), ms("2008-10-05T06:07:40")]
    assert (ozone.latitude.tolist(), ozone.solar_zenith.tolist()) == ([10.5, 12.25], [40, 40])
    np.testing.assert_allclose(ozone.total_ozone, [280.18, 326.87], atol=0.01)
    assert ozone.flags.tolist() == ["", "bad_quality"]


def test_unusable_files(tmp_path):
    path = tmp_path / "orbit"
    path.write_bytes(message(1, template=301011))
    with pytest.raises(InputError, match="message 1: BUFR template 301011; only 310020"):
        read(path)
    path.write_bytes(message(1) + message(1)[:-20])
    with pytest.raises(InputError, match="message 2: damaged BUFR"):
        read(path)
    path.write_bytes(message(0)[:35] + b"\0" + message(0)[36:])
    with pytest.raises(InputError, match="message 1: damaged BUFR: it has no subsets"):
        read(path)


@pytest.mark.parametrize(("name", "at", "byte"), [("sb19", 88, 255), ("sbu8", 93, 0)])
def test_damage_that_crashes_eccodes_is_only_a_refusal(reference, tmp_path, capfd, name, at, byte):
    whole = reference / f"bufr/{name}_206.bufr"
    damaged = bytearray(whole.read_bytes())
    damaged[at] = byte
    (tmp_path / "orbit").write_bytes(message(1) + damaged)
    with pytest.raises(InputError, match="orbit, message 2: damaged BUFR"):
        read(tmp_path / "orbit")
    assert len(read(whole)[0]) >= 10
    assert not capfd.readouterr().err
