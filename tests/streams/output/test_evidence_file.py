"""`drift_evidence.json`, and the trends of folders that have it, lack it or have it damaged."""

import json
import re
from dataclasses import replace

import numpy as np
import pytest

from sbuv.models.joint_drift.settings import DriftPrior
from sbuv.models.stages.zonal_means import quantities
from sbuv.schemas import ChannelDrift, Correction, Drift, Factor, ZonalMeans, encode
from sbuv.streams.errors import InputError
from sbuv.streams.output import cells, evidence_file, tables
from sbuv.streams.output.results import Results
from tests.support.builders import DAY, NEW_MOON
from tests.support.commands import in_process
from tests.support.every_record import flight_evidence

PRIOR = DriftPrior(launch=(1.0, 2.0, 3.0))
EVIDENCE = [
    flight_evidence(10, 1 / 3, "météo-9"),
    replace(flight_evidence(20), left_out=True),
    replace(flight_evidence(30), observations=()),
]


@pytest.fixture
def path(tmp_path):
    evidence_file.write(tmp_path, PRIOR, EVIDENCE)
    return tmp_path / "drift_evidence.json"


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_the_prior_and_the_evidence_come_back_exactly_however_an_editor_saves_them(path, encoding):
    tree = json.loads(path.read_bytes())
    path.write_text(json.dumps(tree, indent=2, ensure_ascii=False), encoding, newline="\r\n")
    found = evidence_file.read(path.parent)
    assert (found.format, found.prior) == (1, PRIOR)
    assert list(map(encode, found.evidence)) == list(map(encode, EVIDENCE))


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ('"format":1,"prior"', '"format":2,"priors"', "it has format 2; upgrade sbuv"),
        ('"format":1,', "", "missing required field `format`"),
        ('"format":1,', '"format":"1",', "Expected `int`, got `str` - at `$.format`"),
        ('"flight 10"', '"\\u001b[2J"', "\\x1b[2J of météo-9: the label must be one line"),
        ('"sequence":11', '"sequence":"x"', "evidence[0].sequence"),
        ('"launch":[1.0', '"launch":[-1.0', "prior.launch"),
        ('"launch":', '"lunch":', "prior lacks launch"),
        ('"response":[[1.0,', '"response":[[', "evidence[0].observations[0].response"),
        ('"channels":[1,', '"channels":[1e30,', "not as `sbuv run` writes it"),
        ('"value":[', '"value":[0,', "flight 10 of météo-9: an observation: its channels"),
        ('"covariance":[[1e-6', '"covariance":[[null', "must be finite"),
    ],
)
def test_a_later_format_or_a_damaged_file_is_named_with_the_cause(path, old, new, cause):
    path.write_text(path.read_text("utf-8").replace(old, new), "utf-8")
    with pytest.raises(InputError, match=f"^{re.escape(str(path))}: .*{re.escape(cause)}"):
        evidence_file.read(path.parent)


def test_a_file_that_is_cut_short_anywhere_is_named(path):
    whole = path.read_bytes()
    for size in range(0, len(whole) - 1, 37):
        path.write_bytes(whole[:size])
        with pytest.raises(InputError, match=f"^{re.escape(str(path))}: not as `sbuv run` writes"):
            evidence_file.read(path.parent)


def test_a_folder_that_has_lost_the_file_is_not_taken_for_one_of_the_release(tmp_path):
    (tmp_path / "joint_drift.csv").write_text("instrument,time\ntest,1990-01-01T00:00:00Z\n")
    with pytest.raises(InputError, match=r"drift_evidence\.json is missing"):
        evidence_file.read(tmp_path)


def test_a_folder_of_the_release_gives_a_trend_that_rests_on_its_flights(tmp_path):
    """The albedo is constant, and the instrument loses 2% a year."""
    results, names, random = Results(), quantities("albedos"), np.random.default_rng(0)
    line = ChannelDrift(1, "linear", np.array([1, 0.02 / 365.25, 0]), np.zeros((3, 3)))
    results.add(Drift("test", NEW_MOON, NEW_MOON, ("f1440",), (), (line,)))
    for day in range(0, 1500, 30):
        time, loss = NEW_MOON + day * DAY, np.exp(-0.02 * day / 365.25)
        mean = np.full((1, len(names)), np.nan)
        mean[0, names.index("solar_zenith")] = 30
        mean[0, names.index("albedo_1")] = 2e-4 * loss * random.normal(1, 0.001)
        scans = np.full(mean.shape, 9)
        results.add(ZonalMeans("test", time, "albedos", 1, (), names, np.array([2.5]), scans, mean))
        if day % 360 == 0:
            factor = Factor(time, np.full(5, 1 / loss), np.full(5, 0.01), np.full(5, 30))
            results.add(Correction("test", time, f"f{day}", True, factor, (factor,)))
    (tmp_path / "format.txt").write_text("sbuv output format 1\n")
    for table in tables.TABLES:
        if table.name not in ("joint_drift.csv", "drift_residuals.csv"):
            cells.write_table(tmp_path / table.name, table.columns, table.rows(results))
    assert evidence_file.read(tmp_path) is None
    printed = in_process(
        "trend", tmp_path, "--quantity", "albedo_1", "--south", 0, "--north", 5, "--json"
    )
    found = json.loads(printed)
    assert abs(found["trend_percent_per_decade"]) < 1
    assert found["two_sigma_regression"] < 1 < found["two_sigma_calibration"] < 10
    assert "have no wavelengths, so nominal ones are assumed" in found["notes"][0]
    assert "not adjusted for the sun's angle" in found["notes"][1]
    assert found["notes"][2:] == ["the drift of test is measured by SSBUV"]
