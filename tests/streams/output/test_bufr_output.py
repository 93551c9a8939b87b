"""What `--bufr` writes is read by pybufrkit, which shares no code with ecCodes, and by sbuv."""

import numpy as np
import pandas as pd
import pytest
from pybufrkit.decoder import Decoder, generate_bufr_message

import sbuv
from sbuv.schemas.conventions import MMR_LEVELS_HPA

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore::sbuv.InputWarning")]
MMR = [f"mmr_{level}" for level in MMR_LEVELS_HPA]


@pytest.fixture(scope="module")
def albedos(reference):
    scenes = pd.read_csv(reference / "scenes/albedos.csv")[:60].assign(instrument="noaa-17")
    scenes["time"] = pd.date_range("2003-03-01T23:40Z", periods=60, freq="32s")
    scenes.loc[7, "albedo_6"] /= 2
    scenes.loc[9, "solar_zenith"] = 89
    return scenes


@pytest.fixture(scope="module")
def result(albedos, reference, tmp_path_factory):
    inputs = [albedos, reference / "bufr/sbu8_206.bufr"]
    return sbuv.run(inputs, tmp_path_factory.mktemp("bufr"), bufr=True)


def decoded(result, name):
    """Return a function that gives an element's values, by scan and occurrence."""
    scans = []
    for path in sorted(result.path.glob(f"bufr/{name}_*.bufr")):
        for message in generate_bufr_message(Decoder(), path.read_bytes()):
            assert message.unexpanded_descriptors.value == [310019]
            data = message.template_data.value
            scans += zip(
                data.decoded_descriptors_all_subsets, data.decoded_values_all_subsets, strict=True
            )
    return lambda code: np.array(
        [[v for one, v in zip(*scan, strict=True) if one.id == code] for scan in scans], float
    )


@pytest.mark.parametrize(
    ("name", "satellite", "count"), [("noaa-17", 208, 60), ("noaa-16", 207, 87)]
)
def test_pybufrkit_finds_the_values_of_the_table(result, name, satellite, count):
    element, table = decoded(result, name), result.table("ozone").query("instrument == @name")
    assert element(1007).tolist() == [[satellite]] * count
    parts = ("year", "month", "day", "hour", "minute", "second")
    for code, part in enumerate(parts, 4001):
        assert element(code)[:, 0].tolist() == getattr(table.time.dt, part).tolist()
    for code, column, step in (
        (5002, "latitude", 0.01),
        (6002, "longitude", 0.01),
        (15001, "total_ozone", 0.01),
    ):
        np.testing.assert_allclose(element(code)[:, 0], table[column], atol=step)
    ppmv = element(15008)
    if name == "noaa-16":
        assert np.isnan(element(15005)).all()
        return
    np.testing.assert_allclose(ppmv * 47.998 / 28.9644, table[MMR], atol=0.002)
    is_bad = table["flags"].str.contains("bad_quality").to_numpy()
    assert (element(33070)[is_bad, 0] > 2).all()
    assert is_bad.any()


def test_the_layers_prior_and_kernels_are_those_of_the_retrieval(result, albedos):
    element, direct = decoded(result, "noaa-17"), sbuv.retrieve(albedos)
    prior, layers = element(15005).reshape(60, 21, 2).transpose(2, 0, 1)
    good = np.isfinite(direct.total_ozone.values)
    assert np.isnan(layers[9]).all()
    assert good.sum() == 59
    np.testing.assert_allclose(layers[good].sum(axis=1), direct.total_ozone[good], atol=0.35)
    np.testing.assert_allclose(
        prior[good].sum(axis=1), direct.layer_prior.sum("layer")[good], rtol=0.01
    )
    kernel = element(25143).reshape(60, 21, 20)[good]
    # The literature gives SBUV about six pieces of information.
    assert 4 < np.median(np.einsum("sii->s", kernel[:, :20])) < 8


def test_sbuv_reads_its_own_files(result):
    table = result.table("ozone").query("instrument == 'noaa-17'").dropna(subset="total_ozone")
    read = pd.concat(map(sbuv.read, sorted(result.path.glob("bufr/noaa-17_*"))))
    read = read.dropna(subset="total_ozone")
    assert read.time.tolist() == table.time.tolist()
    np.testing.assert_allclose(read.total_ozone, table.total_ozone, atol=0.01)
    np.testing.assert_allclose(read[MMR], table[MMR], atol=0.002)
