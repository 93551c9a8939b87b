"""An instrument's wavelengths and bandpass reach every product, and nothing falls back unsaid."""

from dataclasses import replace

import numpy as np
import pytest

import sbuv
from sbuv.models.trend.own_products import StreamProducts
from sbuv.models.trend.selection import Selection
from sbuv.schemas import (
    Albedos,
    Calibration,
    Close,
    Correction,
    DailyMap,
    DriftEvidence,
    FlightEnd,
    Ozone,
    Rejection,
    ZonalMeans,
)
from sbuv.schemas.channels import NOMINAL, ChannelSet
from sbuv.schemas.products import end_of_data, granule
from sbuv.streams.output.collector import Collector
from sbuv.streams.runner import Runner
from sbuv.streams.settings import Settings
from sbuv.streams.trends import product_history
from tests.support import builders
from tests.support.builders import DAY, HOUR, NEW_MOON, YEAR
from tests.support.calibrating import Calibrating
from tests.support.spectra import ALBEDOS, CORRECTED, frame, short_toml, spectrum

pytestmark = pytest.mark.filterwarnings("ignore::sbuv.InputWarning")

MOVED = NOMINAL.shifted(0.1)


def published(*records, settings=None):
    runner = Runner(settings or Settings(), collector=(collector := Collector({"test"})))
    for record in records:
        runner.publish(record)
    return collector.results


def albedos_at(time, albedo, channels=NOMINAL):
    place = {"latitude": 2.0, "longitude": -150.0, "solar_zenith": 30.0}
    fields = {name: np.array([value]) for name, value in place.items()}
    fields |= {"albedo": albedo[None], "corrected": albedo[None]}
    wavelengths = channels.wavelengths_nm
    return granule(
        Albedos, np.array([time]), instrument="test", wavelengths_nm=wavelengths, **fields
    )


def series_of(results, quantity):
    products = product_history.from_records(results, Settings().calibration)
    choice = Selection(quantity=quantity, band=(0, 5))
    return StreamProducts(products, Settings().retrieval).gather(choice)


@pytest.fixture(scope="module")
def shifting_decade():
    """Constant ozone, while the lamp measures a shift of 0.15 nm in a decade."""
    sets = [NOMINAL.shifted(0.015 * year) for year in range(11)]
    years = [albedos_at(NEW_MOON + n * YEAR, spectrum(one), one) for n, one in enumerate(sets)]
    return published(*years, end_of_data(Albedos, "test", "external"))


@pytest.mark.parametrize("quantity", ["albedo_5", "albedo_7", "albedo_8", "mmr_20"])
def test_a_measured_shift_of_the_wavelengths_is_no_trend(shifting_decade, quantity):
    (part,) = series_of(shifting_decade, quantity).parts
    assert len(part.series.value) == 11
    assert np.ptp(part.series.value) < 0.001 * part.series.value.mean()


def test_days_of_an_earlier_release_take_the_wavelengths_of_the_later_ones():
    days = [albedos_at(NEW_MOON + n * DAY, spectrum(MOVED), MOVED) for n in range(3)]
    results = published(*days, end_of_data(Albedos, "test", "external"))
    every = results.records[ZonalMeans]
    at = next(n for n, one in enumerate(every) if one.source == "albedos")
    old = {name: getattr(every[at], name)[:, :25] for name in ("scans", "mean")}
    every[at] = replace(every[at], quantities=every[at].quantities[:25], **old)
    found = series_of(results, "albedo_7")
    np.testing.assert_allclose(found.parts[0].series.value, spectrum()[6], rtol=0.001)
    assert "1 day of test have no wavelengths, so those of the nearest days" in found.notes[0]


def test_a_trend_says_when_it_cannot_adjust_for_the_sun():
    grey = [albedos_at(NEW_MOON + n * DAY, np.full(12, 0.01)) for n in range(3)]
    found = series_of(published(*grey, end_of_data(Albedos, "test", "external")), "albedo_5")
    assert any("not adjusted for the sun's angle" in note for note in found.notes)


def flight_over_counts(channels, flags=None):
    """An instrument without drift, at these wavelengths, and SSBUV at the nominal ones."""
    preflight = replace(builders.instrument(), wavelengths_nm=channels.centres)
    start = [preflight, builders.scans(NEW_MOON, 4, 5e6, "solar")]
    when, place = NEW_MOON + 2 * HOUR, {"latitude": 2.0 * np.arange(6), "longitude": -150.0}
    per_count = Calibrating(*start, builders.scans(when, 1, 3e4)).albedos().albedo[0] / 3e4
    scans = builders.scans(when, 6, spectrum(channels) / per_count, **place)
    scans = replace(scans, flags=flags and np.full(6, flags, object))
    flight = builders.ssbuv(scans.time, spectrum(), **place)
    return Calibrating(*start, scans, flight, FlightEnd("f1", when), Close("test", when, "end"))


def test_ssbuv_is_compared_at_the_instruments_own_wavelengths():
    replay = flight_over_counts(MOVED)
    assert spectrum(MOVED)[6] / spectrum()[6] > 1.02
    (seen,) = next(one for one in replay.of(DriftEvidence) if "f1" in one.label).observations
    assert seen.channels.tolist() == list(range(1, 12))
    np.testing.assert_allclose(seen.value, 0, atol=0.001)
    np.testing.assert_allclose(replay.of(Correction)[-1].factor.mean, 1, atol=0.001)


def test_a_scan_of_bad_quality_is_no_evidence():
    replay = flight_over_counts(NOMINAL, "orbit_stale bad_quality")
    assert len(replay.albedos()) == 6
    assert replay.of(Correction) + replay.of(DriftEvidence) == []


@pytest.mark.parametrize("name", ["STS-34", "ssbuv"])
def test_a_short_file_gives_a_flight_its_wavelengths(tmp_path, name):
    theirs = ChannelSet.of(NOMINAL.centres - 0.2, 1.2)
    inputs = [frame(spectrum(builders.OMPS)), frame(spectrum(theirs), flight="sts-34")]
    inputs += [short_toml(tmp_path, "test", builders.OMPS), short_toml(tmp_path, name, theirs)]
    result = sbuv.run(inputs, tmp_path / "out")
    assert result.instruments == ["test"]
    np.testing.assert_allclose(result.table("joint_drift").correction, 1, atol=0.001)
    np.testing.assert_allclose(result.table("corrections").factor, 1, atol=0.001)
    assert result.table("joint_drift").std_error.max() < 0.03
    zonal = result.zonal("test")
    np.testing.assert_allclose(zonal.wavelength.max(["time", "latitude"]), builders.OMPS.centres)
    assert float(zonal.bandpass.max()) == pytest.approx(1.0)


def test_the_bandpass_reaches_the_retrieval_of_a_run(tmp_path):
    narrow = ChannelSet(bandpass_nm=0.9)
    scans = frame(spectrum(narrow, 75), zenith=75, count=1)
    toml = short_toml(tmp_path, channels=narrow)
    streamed = sbuv.run([scans, toml], tmp_path / "out").table("ozone").total_ozone[0]
    assert streamed == float(sbuv.retrieve(scans, instrument=toml).total_ozone[0])
    right = float(sbuv.retrieve(frame(spectrum(NOMINAL, 75), zenith=75, count=1)).total_ozone[0])
    assert abs(streamed - right) < 0.1 < abs(float(sbuv.retrieve(scans).total_ozone[0]) - right)


def test_a_blank_corrected_albedo_is_missing_and_not_the_uncorrected_one():
    scans = frame(0.95 * spectrum(), count=3).assign(
        **dict(zip(CORRECTED, spectrum(), strict=True))
    )
    scans.loc[1, "corrected_9"] = np.nan
    scans.loc[2, CORRECTED] = np.nan
    found = sbuv.retrieve(scans)
    whole, one_blank, _ = found.total_ozone.values
    assert one_blank == pytest.approx(whole, abs=1)
    raised = [set(text.split()) - {"wavelength_nominal"} for text in found.flags.values]
    assert raised == [set(), {"missing_channel"}, {"uncorrected"}]


def test_a_table_with_only_some_corrected_columns_keeps_the_other_albedos_and_says_so():
    read = sbuv.read(frame(spectrum(), count=1).assign(corrected_2=1e-4))
    assert (read.corrected_2[0], read.corrected_3[0]) == (1e-4, read.albedo_3[0])
    assert read["flags"][0] == "partly_corrected"


def test_a_day_that_is_late_but_mapped_is_in_the_zonal_means_too():
    analysis = replace(Settings().analysis, kept_windows=60, min_observations=30)
    days = [builders.ozone(NEW_MOON + n * DAY, 1) for n in range(1, 101)]
    late, end = builders.ozone(NEW_MOON, 200), end_of_data(Ozone, "test", "external")
    results = published(*days, late, end, settings=Settings(analysis=analysis))
    assert results.of(Rejection) == []
    assert NEW_MOON in [one.time for one in results.of(DailyMap)]
    assert results.of(ZonalMeans)[0].time == NEW_MOON


def test_the_calibrations_version_depends_on_all_that_the_instrument_file_applies():
    usual = builders.instrument()
    others = [
        replace(usual, wavelengths_nm=MOVED.centres),
        replace(usual, grating_positions=np.arange(12.0)),
        replace(usual, bandpass_nm=1.0),
    ]
    assert len({Calibrating(one).of(Calibration)[0].version for one in (usual, *others)}) == 4


def test_n_values_are_read_as_albedos():
    scans = frame(spectrum(), count=3)
    n_values = -100 * np.log10(scans[ALBEDOS]).set_axis(
        [f"N-Value {n}" for n in range(1, 13)], axis=1
    )
    n_values.iloc[1, 0], n_values.iloc[2, 4] = 999.9, 3.7
    with pytest.warns(sbuv.InputWarning, match="line 4: n_value_5 3.7 is outside 10 to 600"):
        read = sbuv.read(scans.drop(columns=ALBEDOS).join(n_values))
    expected = [spectrum(), [np.nan, *spectrum()[1:]]]
    np.testing.assert_allclose(read[ALBEDOS], expected, rtol=1e-8)
