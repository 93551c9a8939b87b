import numpy as np
import pyproj
import pytest

from sbuv.models.intercomparison import coincidences, correction, zenith
from sbuv.models.intercomparison.coincidences import CoincidenceSettings
from sbuv.schemas import Coincidence
from sbuv.schemas.channels import NOMINAL
from tests.support.builders import DAY, HOUR, ssbuv
from tests.support.commands import rows
from tests.support.spectra import spectrum

SETTINGS = CoincidenceSettings()


def match(theirs, ours, settings=SETTINGS):
    archive = coincidences.added({}, coincidences.candidate_scans(ours, settings))
    reference = coincidences.candidate_scans(theirs, settings)
    return coincidences.match(reference, archive, settings) if len(reference) else None


@pytest.mark.parametrize(
    ("apart", "latitude", "east", "matched"),
    [
        (HOUR, 0, 0, True),
        (-HOUR, 0, 0, True),  # across midnight
        (HOUR + 1, 0, 0, False),
        (0, 0, 1.79, True),  # 199 km, across the date line
        (0, 0, 1.81, False),
        (0, -30, 0, True),
        (0, 30.1, 0, False),
    ],
)
def test_the_limits_of_time_distance_and_latitude(apart, latitude, east, matched):
    ours = ssbuv(DAY + apart, 1e-3, latitude=latitude, longitude=east - 181)
    assert (match(ssbuv(DAY, 1e-3, latitude=latitude, longitude=179), ours) is not None) is matched


@pytest.mark.parametrize("sign", [1, -1], ids=["north", "south"])
@pytest.mark.parametrize(
    ("theirs", "ours"),
    [
        ((20, 180), (20, -180)),
        ((20, -180), (20, 179)),
        ((20, 180), (20, -179)),
        ((20, 0), (20, 360)),
        ((20, 360), (20, 1)),
        ((20, 0), (20, 359)),
        ((90, 0), (90, 180)),
        ((90, 360), (89, -180)),
        ((89.5, 0), (89.5, 180)),
    ],
    ids=str,
)
def test_scans_are_matched_across_the_date_line_greenwich_and_the_poles(theirs, ours, sign):
    """The decoy is 167 km away, and so nearer to a search that subtracts longitudes."""
    anywhere = CoincidenceSettings(max_latitude_deg=90, adjustment="formula")
    (north, east), (own_north, own_east) = theirs, ours
    scans = ssbuv(
        [DAY, DAY + 1],
        np.array([[4e-3], [2e-3]]),
        latitude=sign * np.array([north - 1.5, own_north]),
        longitude=[east, own_east],
    )
    pair = match(ssbuv(DAY, 1e-3, latitude=sign * north, longitude=east), scans, anywhere)
    metres = pyproj.Geod(a=6371200, f=0).inv(east, north, own_east, own_north)[2]
    assert pair.distance_km == pytest.approx(metres / 1000, abs=1e-6)
    assert pair.ratio.tolist() == [0.5] * 5


def test_the_nearest_scan_is_taken():
    ours = ssbuv(
        DAY + np.arange(3) * 32_000, np.array([[1], [2], [4]]) * 1e-3, latitude=[9, 10.2, 11]
    )
    pair = match(ssbuv(DAY, 1e-3, latitude=10, longitude=100.5), ours)
    metres = pyproj.Geod(a=6371200, f=0).inv(100.5, 10, 100, 10.2)[2]
    assert (pair.scan_time, pair.distance_km) == (DAY + 32_000, pytest.approx(metres / 1000))
    assert pair.ratio.tolist() == [0.5] * 5


def test_the_model_adjusts_better_than_the_formula(reference):
    """Between scans of the reference mission's uniform ozone whose suns are 5 to 10° apart."""
    day = [
        row
        for row in rows(reference / "mission/expected/albedos.csv")
        if "1989-01-02" in row["time"]
    ]
    angles = np.array([float(row["solar_zenith"]) for row in day])
    albedos = np.array([[float(row[f"albedo_{n}"]) for n in range(1, 13)] for row in day])
    errors = {"none": [], "formula": [], "model": []}
    for own in np.flatnonzero(angles < 55):
        wanted = np.abs(angles - angles[own] - 8).argmin()
        both = angles[own], angles[wanted]
        views = (zenith.View(angle, NOMINAL) for angle in both)
        factors = 1, zenith.by_formula(*both), zenith.by_model(6941 * DAY, 0, albedos[own], *views)
        for found, factor in zip(errors.values(), factors, strict=True):
            found.append(100 * (albedos[own] * factor / albedos[wanted] - 1)[:5])
    worst = {name: np.abs(np.mean(found, axis=0)).max() for name, found in errors.items()}
    print("mean error in the worst channel, %:", worst)
    assert worst["model"] < worst["formula"] / 2 < worst["none"] / 10


def test_the_formula_adjusts_a_scan_whose_retrieval_fails():
    pair = match(ssbuv(DAY, 1e-3, zenith=60), ssbuv(DAY, 1e-3, zenith=0))
    assert pair.adjustment == "formula"
    np.testing.assert_allclose(pair.ratio, 2 / 1.25 * 1.5**0.58)


def test_factor_and_spread_by_flight_and_by_day():
    ratios = [[1.00, 1.0], [1.02, np.nan], [1.07, np.nan]]
    pairs = [
        Coincidence(t, t, 0, np.array(r), "model") for t, r in zip((0, 6, DAY), ratios, strict=True)
    ]
    factor = correction.factor(pairs)
    np.testing.assert_allclose(factor.mean, [1.03, 1])
    np.testing.assert_allclose(factor.std_dev, [np.sqrt(0.0013), np.nan])
    assert factor.coincidences.tolist() == [3, 1]
    assert [(day.time, day.mean[0]) for day in correction.daily_factors(pairs)] == [
        (3, 1.01),
        (DAY, 1.07),
    ]


@pytest.mark.parametrize(
    ("theirs", "ours", "matched"), [(85, 85, True), (85.1, 80, False), (80, 85.1, False)]
)
def test_both_scans_need_a_solar_zenith_angle_within_85_degrees(theirs, ours, matched):
    both = ssbuv(DAY, 1e-3, zenith=theirs), ssbuv(DAY, 1e-3, zenith=ours)
    assert (match(*both, CoincidenceSettings(adjustment="formula")) is not None) is matched


def test_the_formula_allows_for_the_wavelengths_too():
    own, wanted = zenith.View(30, NOMINAL.shifted(0.5)), zenith.View(30, NOMINAL)
    true = spectrum() / spectrum(own.channels)
    assert true[4] < 0.97
    np.testing.assert_allclose(
        zenith.without_retrieval(0, 0, own, wanted)[:5], true[:5], atol=0.002
    )
