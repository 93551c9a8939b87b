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


def message(compressed, template=310020, edges_hpa=(0.1, 16, 16, 1013)):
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
        pressures = 100 * np.array([edges_hpa] * 2, float)
        if compressed:
            for rank, column in enumerate(pressures.T, 1):
                eccodes.codes_set_array(handle, f"#{rank}#pressure", column)
            for layer in (1, 2):
                eccodes.codes_set_array(
                    handle, f"#{layer}#integratedOzoneDensity", layers[:, layer - 1]
                )
        else:
            eccodes.codes_set_array(handle, "integratedOzoneDensity", layers.ravel())
            eccodes.codes_set_array(handle, "pressure", pressures.ravel())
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
    with pytest.raises(InputError, match="message 1: BUFR template 301011; only 310019 and 310020"):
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


@pytest.mark.parametrize(
    ("name", "instrument", "count", "first_kg_per_m2"),
    [("nomi", "satellite-785", 128, 0.0053092), ("g2to", "satellite-4", 5, 0.0054145)],
)
def test_real_totals_of_omi_and_gome_2(reference, name, instrument, count, first_kg_per_m2):
    ozone, rejections = read(reference / f"bufr/{name}_206.bufr")
    assert (ozone.instrument, len(ozone), rejections) == (instrument, count, [])
    assert ozone.total_ozone[0] == pytest.approx(first_kg_per_m2 / 2.1415e-5, rel=1e-4)


def reasons(path):
    return [one.reason for one in kinds.read(files.one(path))]


def test_real_mls_layers_stop_above_the_troposphere_and_give_no_total(reference):
    wanted = "the layers span only 0.22 to 215.44 hPa, so their sum is not the total ozone"
    assert reasons(reference / "bufr/mloz_206.bufr") == [wanted] * 10


@pytest.mark.parametrize(
    ("edges_hpa", "words"),
    [
        ((0.1, 16, 16, 500), "span only 0.1 to 500 hPa"),
        ((10, 16, 16, 1013), "span only 10 to 1013 hPa"),
        ((0.1, 16, 100, 1013), "gap or overlap at 16 hPa"),
        ((0.1, 1013, 16, 1013), "gap or overlap at 1013 hPa"),
        ((0.1, 16, 16, eccodes.CODES_MISSING_DOUBLE / 100), "a layer has no pressures"),
    ],
)
def test_layers_that_do_not_span_the_atmosphere_are_rejected(tmp_path, edges_hpa, words):
    (path := tmp_path / "orbit").write_bytes(message(0, edges_hpa=edges_hpa))
    assert [words in reason for reason in reasons(path)] == [True, True]


def test_layers_may_come_from_the_ground_up(tmp_path):
    (path := tmp_path / "orbit").write_bytes(message(1, edges_hpa=(1013, 16, 16, 0)))
    np.testing.assert_allclose(read(path)[0].total_ozone, [280.18, 326.87], atol=0.01)


V8_LEVELS_HPA = (0.5, 0.7, 1, 1.5, 2, 3, 4, 5, 7, 10, 15, 20, 30, 40, 50)


def profiles(compressed, **given):
    """Three scans in sequence 3 10 019. The layers sum to 315 DU, and their first guess to 210."""
    handle = eccodes.codes_bufr_new_from_samples("BUFR4")
    eccodes.codes_set(handle, "numberOfSubsets", 3)
    eccodes.codes_set(handle, "compressedData", compressed)
    eccodes.codes_set(handle, "unexpandedDescriptors", 310019)
    edges_hpa = np.append(1013.2 * 10 ** (-np.arange(21) / 5), 0).round(1)
    layers = np.column_stack([edges_hpa[:-1], edges_hpa[1:]]).ravel()
    values = {
        **{"satelliteIdentifier": 223, "year": 2012, "month": 10, "day": 31, "hour": 6},
        **{"minute": 7, "second": [[0], [20], [40]], "latitude": 10.5, "longitude": -30.0},
        "solarZenithAngle": [40.0, 39, 41],
        "totalOzone": [[301.5, 9], [302.5, 9], [np.nan, 9]],
        "pressure": 100 * np.array([600, *layers, *V8_LEVELS_HPA]),
        "ozoneP": [10.0, 15] * 21,
        "decimalScaleOfFollowingSignificands": [-6, np.nan] * 15,
        "significandOfVolumetricMixingRatio": 1 + np.arange(15) / 2,
        **{"totalOzoneQuality": 0, "profileOzoneQuality": 0},
    }
    for key, value in (values | given).items():
        table = np.nan_to_num(np.zeros((3, 1)) + value, nan=eccodes.CODES_MISSING_DOUBLE)
        if compressed:
            for rank, column in enumerate(table.T, 1):
                eccodes.codes_set_array(handle, f"#{rank}#{key}", column.tolist())
        else:
            eccodes.codes_set_array(handle, key, table.ravel())
    eccodes.codes_set(handle, "pack", 1)
    try:
        return eccodes.codes_get_message(handle)
    finally:
        eccodes.codes_release(handle)


@pytest.mark.parametrize("compressed", [0, 1])
@pytest.mark.parametrize(("code", "name"), [(223, "noaa-19"), (224, "suomi-npp")])
def test_planted_profiles(tmp_path, compressed, code, name):
    (path := tmp_path / "orbit").write_bytes(profiles(compressed, satelliteIdentifier=code))
    ozone, rejections = read(path)
    assert (ozone.instrument, rejections, ozone.flags.tolist()) == (name, [], [""] * 3)
    assert ozone.time.tolist() == [ms(f"2012-10-31T06:07:{second:02}") for second in (0, 20, 40)]
    assert ozone.solar_zenith.tolist() == [40] * 3
    assert ozone.total_ozone.tolist() == [301.5, 302.5, 315], "the last from the retrieved layers"
    # Our levels begin at 0.4 hPa, which the message lacks. Air is 28.97 g/mol, and ozone 48.
    wanted = [np.nan, *(48 / 28.97 * (1 + np.arange(14) / 2))]
    np.testing.assert_allclose(ozone.mmr, [wanted] * 3, rtol=1e-3)


@pytest.mark.parametrize(
    ("key", "codes"), [("totalOzoneQuality", [0, 2, 6]), ("profileOzoneQuality", [np.nan, 1, 6])]
)
def test_the_quality_codes_of_profiles_become_flags(tmp_path, key, codes):
    (path := tmp_path / "orbit").write_bytes(profiles(1, **{key: np.array(codes)[:, None]}))
    assert read(path)[0].flags.tolist() == ["", "low_sun", "bad_quality"]


def test_a_profile_without_a_total_keeps_its_mixing_ratios(tmp_path):
    (path := tmp_path / "orbit").write_bytes(profiles(1, ozoneP=[10, np.nan, *[10, 15] * 20]))
    ozone, _ = read(path)
    assert np.isnan(ozone.total_ozone).tolist() == [False, False, True]
    assert ozone.mmr[2, 1] == pytest.approx(47.998 / 28.9647)
