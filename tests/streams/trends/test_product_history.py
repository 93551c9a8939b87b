"""`sbuv trend --stream` reads the same values from records as `sbuv trend` reads from tables."""

from dataclasses import replace

import numpy as np
import pytest

from sbuv.models.calibration.settings import CalibrationSettings
from sbuv.models.stages.zonal_means import quantities
from sbuv.models.zones import CENTRES_DEG
from sbuv.schemas.products import ChannelDrift, Correction, Drift, Factor, ZonalMeans
from sbuv.streams.output import cells, evidence_file, tables
from sbuv.streams.output.results import Results
from sbuv.streams.trends import product_history
from tests.support.builders import DAY
from tests.support.every_record import flight_evidence

START = 7_400 * DAY
ZONES = (-2.5, 42.5)
TEN_DIGITS = 1e-9
"""Rounding to ten digits changes a value by up to 5e-10 of itself, and its square by twice that."""


def zonal_means(random, name, source, day, revision):
    names = quantities(source)
    mean = random.uniform(1e-4, 400, (len(ZONES), len(names)))
    scans = np.full(mean.shape, 9)
    return ZonalMeans(
        name, START + day * DAY, source, revision, (), names, np.array(ZONES), scans, mean
    )


def drift_fit(random, day, channels, flights, left_out=()):
    fits = []
    for channel in channels:
        root = random.normal(size=(3, 3)) * [[1e-2], [1e-5], [1e-8]]
        coefficients = random.uniform(0.9, 1.1, 3) * [1, 1e-5, -1e-8]
        fits.append(ChannelDrift(channel, "quadratic", coefficients, root @ root.T))
    return Drift("n9", START + day * DAY, START, flights, left_out, tuple(fits))


def final_correction(flight, *days):
    """Its factor is 1 + the last day / 10,000, so that each is told from the others."""
    values = np.full(8, 1 + days[-1] / 1e4), np.full(8, 0.01), np.full(8, 9)
    daily = [Factor(START + day * DAY, *values) for day in days]
    whole = Factor(START + sum(days) * DAY // len(days), *values)
    return Correction("n9", daily[-1].time, flight, True, whole, tuple(daily))


def evidence(flight, day, error, sequence):
    found = flight_evidence(day, error, "n9", START)
    return replace(found, label=f"flight {flight}", sequence=sequence)


@pytest.fixture(scope="module")
def records():
    """In the order of publication, except that a day's second revision comes before its first."""
    random = np.random.default_rng(0)
    revised = zonal_means(random, "n9", "albedos", day=0, revision=2)
    revised.mean[1, quantities("albedos").index("albedo_3")] = np.nan
    unfinished = replace(final_correction("d", 400), final=False, daily=())
    return {
        "second revision": revised,
        "first revision": zonal_means(random, "n9", "albedos", day=0, revision=1),
        "next day": zonal_means(random, "n9", "albedos", day=1, revision=1),
        "ozone": zonal_means(random, "n9", "ozone", day=0, revision=1),
        "other instrument": zonal_means(random, "n11", "ozone", day=5, revision=1),
        "flight a": final_correction("a", 100, 101),
        "flight b": final_correction("b", 200),
        "first fit": drift_fit(random, 201, (1, 2, 3), ("a", "b")),
        "flight b with late data": final_correction("b", 200, 202),
        "flight c": final_correction("c", 300, 301),
        "last fit": drift_fit(random, 302, (2, 3), ("a", "c"), left_out=("b",)),
        "flight d": unfinished,
        "evidence of c, revised": evidence("c", 300, -0.03, sequence=2),
        "evidence of c": evidence("c", 300, -0.01, sequence=1),
        "malformed evidence": replace(evidence("c", 300, np.nan, sequence=3), start=2**62),
    }


@pytest.fixture(scope="module")
def loaded(records, tmp_path_factory):
    """The products as loaded from the records, and from the tables of the same records."""
    results, folder = Results(), tmp_path_factory.mktemp("out")
    for record in records.values():
        results.add(record)
    for table in tables.TABLES:
        cells.write_table(folder / table.name, table.columns, table.rows(results))
    settings = CalibrationSettings()
    evidence_file.write(folder, settings.joint_drift.prior, results.latest_evidence())
    return {
        "records": product_history.from_records(results, settings),
        "folder": product_history.from_folders([folder], settings),
    }


def test_records_and_tables_agree_to_ten_digits(loaded):
    records, folder = loaded["records"], loaded["folder"]
    assert records.instruments.keys() == folder.instruments.keys() == {"n9", "n11"}
    for name, exact in records.instruments.items():
        rounded = folder.instruments[name]
        for source in ("albedos", "ozone"):
            found, expected = getattr(rounded, source), getattr(exact, source)
            assert found.noon.tolist() == expected.noon.tolist()
            assert found.values.keys() == expected.values.keys()
            for key, values in expected.values.items():
                np.testing.assert_allclose(found.values[key], values, rtol=TEN_DIGITS)
        assert (rounded.start, rounded.left_out) == (exact.start, exact.left_out)
        assert (rounded.evidence.keys(), rounded.replaced) == (
            exact.evidence.keys(),
            exact.replaced,
        )
    for name in ("solution", "root"):
        found, expected = (getattr(one.fit, name) for one in (folder, records))
        np.testing.assert_allclose(found, expected, atol=TEN_DIGITS * abs(expected).max(), rtol=0)


@pytest.mark.parametrize("origin", ["records", "folder"])
def test_the_highest_revision_is_used_and_its_missing_value_stays_missing(records, loaded, origin):
    means = loaded[origin].instruments["n9"].albedos
    assert means.noon.tolist() == [START + DAY // 2, START + 3 * DAY // 2]
    assert CENTRES_DEG[np.isfinite(means.values["albedo_1"]).any(axis=0)].tolist() == [*ZONES]
    expected = dict(zip(quantities("albedos"), records["second revision"].mean[1], strict=True))
    found = {name: one[0, ZONES[1] == CENTRES_DEG].item() for name, one in means.values.items()}
    assert np.isnan(found.pop("albedo_3"))
    assert len(found) == 37
    assert found == pytest.approx({name: expected[name] for name in found}, rel=TEN_DIGITS, abs=0)


@pytest.mark.parametrize("origin", ["records", "folder"])
def test_the_last_of_each_fit_factor_and_evidence_replaces_the_earlier_ones(loaded, origin):
    products = loaded[origin].instruments["n9"]
    assert (products.start, products.left_out) == (START, "b")
    days = {name: (one.time - START) / DAY for name, one in products.factors.items()}
    assert days == {"a": 100.5, "b": 201, "c": 300.5}
    assert products.factors["b"].mean[0] == pytest.approx(1.0202)
    # Flight a has no evidence of its own, so its factor stands in.
    values = {label: one.observations[0].value[0] for label, one in products.evidence.items()}
    assert values == pytest.approx({"flight a": -np.log(1.0101), "flight c": -0.03})
