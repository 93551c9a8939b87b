from dataclasses import fields

import numpy as np
import pytest

from sbuv.models.ozone import RetrievalSettings, retrieve
from sbuv.schemas import Albedos, Ozone, checks, decode, encode
from sbuv.schemas.channels import NOMINAL
from sbuv.schemas.conventions import MMR_NAMES
from sbuv.schemas.products import end_of_data, granule
from tests.support.builders import retrieved
from tests.support.commands import rows
from tests.support.scenes import SASKTRAN2

PLAIN = SASKTRAN2[2]  # at sea level and the nominal wavelengths
LIMITS = {"total_ozone": 1.5, "mmr_0.4": 10, "mmr_2": 6, "mmr_5": 6.5, "mmr_10": 7, "mmr_30": 11}


def of(scene, albedo=None, zenith=None, **options):
    known = {"wavelengths_nm": scene.wavelengths_nm, "surface_pressure_hpa": scene.surface_hpa}
    albedo = scene.albedo if albedo is None else albedo
    return retrieve(
        scene.time, scene.latitude, zenith or scene.solar_zenith, albedo, **known | options
    )


def total_error(scene, **options):
    return 100 * (of(scene, **options).total_ozone[0] / scene.ozone_du.sum() - 1)


def rms(values):
    return np.sqrt(np.nanmean(np.square(values), axis=0))


def test_the_reference_scenes_with_noise(reference):
    scenes = zip(
        rows(reference / "scenes/albedos.csv"), rows(reference / "scenes/truth.csv"), strict=True
    )
    scenes = [given | true for given, true in scenes if float(given["solar_zenith"]) <= 80] * 10

    def column(name):
        return np.array([float(scene[name]) for scene in scenes])

    albedo = np.column_stack([column(f"albedo_{n}") for n in range(1, 13)])
    albedo *= np.random.default_rng(0).normal(1, 0.005, albedo.shape)
    time = np.array([scene["time"].removesuffix("Z") for scene in scenes], dtype="datetime64[s]")
    found = retrieve(time, column("latitude"), column("solar_zenith"), albedo)
    lost = np.mean(["bad_quality" in flags for flags in found.flags])
    print(f"lost {lost:.1%}")
    assert lost <= 0.02

    told = {"surface_pressure_hpa": 1013.25, "cloud_pressure_hpa": 1013.25}
    at_sea = retrieve(time, column("latitude"), column("solar_zenith"), albedo, **told)
    print(f"At sea level: {(miss := rms(at_sea.total_ozone / column('total_ozone') - 1)):.2%}")
    assert miss <= 0.011
    results = {"total_ozone": (found.total_ozone, found.total_ozone_error)}
    results |= dict(zip(MMR_NAMES, zip(found.mmr.T, found.mmr_error.T, strict=True), strict=True))
    for name, limit in LIMITS.items():
        (value, error), true = results[name], column(name)
        percent, sigmas = 100 * (value / true - 1), rms((value - true) / error)
        print(f"{name}: RMS {rms(percent):.2f}%, mean {percent.mean():+.2f}%, {sigmas:.2f} sigma")
        assert rms(percent) <= limit
        assert 0.5 < sigmas < 1.3
    misses = found.pair_total - column("total_ozone")[:, None]
    sigmas = rms(misses / found.pair_total_error)
    print("pairs:", rms(100 * misses / column("total_ozone")[:, None]).round(1), sigmas.round(2))
    assert ((sigmas > 0.5) & (sigmas < 1.5)).all()
    miss = found.reflectivity - column("reflectivity")
    print(f"reflectivity: RMS {rms(miss):.4f}, {rms(miss / found.reflectivity_error):.2f} sigma")
    assert 0.5 < rms(miss / found.reflectivity_error) < 1.3


def is_bright(scene):
    return scene.reflectivity > 0.8 and scene.solar_zenith < 80


@pytest.mark.parametrize(
    ("kind", "chosen", "limit"),
    [
        ("ozone hole", lambda scene: scene.ozone_du.sum() < 180, 3),
        ("low sun", lambda scene: scene.solar_zenith > 80, 4),
        ("bright", is_bright, 1),
        ("high ground", lambda scene: scene.surface_hpa < 900 and scene.solar_zenith < 80, 1.5),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_hard_scenes(kind, chosen, limit):
    scenes = list(filter(chosen, SASKTRAN2))
    assert len(scenes) >= 4
    # These scenes have no clouds, and bright ground cannot be told from one.
    settings = RetrievalSettings(clouds=kind != "bright")
    for scene in scenes:
        found = of(scene, settings=settings)
        assert found.flags[0] == ("low_sun" if scene.solar_zenith > 84 else "")
        assert abs(found.total_ozone[0] - scene.ozone_du.sum()) < 3 * found.total_ozone_error[0]
    error = rms([total_error(scene, settings=settings) for scene in scenes])
    print(f"{kind}: {len(scenes)} scenes, RMS {error:.2f}%")
    assert error < limit


def test_bright_ground_is_taken_for_cloud_and_its_stated_error_covers_that():
    scenes = list(filter(is_bright, SASKTRAN2))
    assert len(scenes) >= 4
    for scene in scenes:
        found = of(scene)
        assert (found.flags[0], found.cloud_fraction[0]) == ("", pytest.approx(1, abs=0.02))
        assert 0 < found.total_ozone[0] - scene.ozone_du.sum() < found.total_ozone_error[0]
    assert rms([total_error(scene) for scene in scenes]) < 1.8
    assert rms([total_error(scene, cloud_pressure_hpa=scene.surface_hpa) for scene in scenes]) < 1


def test_wavelengths_and_surface_pressure_matter():
    shifted = [s for s in SASKTRAN2[1::2] if s.solar_zenith < 80]
    nominal = rms([total_error(scene, wavelengths_nm=NOMINAL.wavelengths_nm) for scene in shifted])
    assert rms([total_error(scene) for scene in shifted]) < nominal / 2
    high = [s for s in SASKTRAN2 if s.surface_hpa < 800 and s.solar_zenith < 80]
    at_sea = rms([total_error(scene, surface_pressure_hpa=np.nan) for scene in high])
    assert rms([total_error(scene) for scene in high]) < at_sea / 2


@pytest.mark.parametrize("channel", range(1, 13))
def test_any_one_channel_may_be_missing(channel):
    gone = np.arange(1, 13) == channel
    found = of(PLAIN, np.where(gone, np.nan, PLAIN.albedo))
    assert found.flags[0] == "missing_channel"
    assert found.total_ozone[0] == pytest.approx(PLAIN.ozone_du.sum(), rel=0.015)
    assert np.isnan(found.residual[0]).tolist() == gone.tolist()


@pytest.mark.parametrize("unused", [(1,), [1]], ids=["tuple", "list"])
def test_channel_1_can_be_switched_off(unused):
    glowing = PLAIN.albedo * np.array([1.5] + [1] * 11)
    found, clean = of(PLAIN, glowing, settings=RetrievalSettings(unused_channels=unused)), of(PLAIN)
    assert found.flags[0] == ""
    np.testing.assert_allclose(found.mmr[0, 5:], clean.mmr[0, 5:], rtol=0.02)
    assert found.mmr_error[0, 0] > clean.mmr_error[0, 0]


@pytest.mark.parametrize(
    ("options", "flags", "has_value"),
    [
        ({"zenith": 88.5}, "bad_quality sun_too_low", False),
        ({"albedo": PLAIN.albedo * (np.arange(12) < 9)}, "bad_quality too_few_channels", False),
        ({"settings": RetrievalSettings(max_iterations=1)}, "bad_quality not_converged", False),
        (
            {"albedo": PLAIN.albedo * np.where(np.isin(np.arange(12), (1, 3)), 1.1, 1)},
            "bad_quality poor_fit",
            True,
        ),
        ({"albedo": PLAIN.albedo * np.where(np.arange(12) == 3, 1.1, 1)}, "channel_fault", True),
        ({"wavelengths_nm": (*NOMINAL.wavelengths_nm[:11], 385)}, "wavelength_unmodelled", True),
        ({"surface_pressure_hpa": 1100}, "surface_pressure_clipped", True),
    ],
)
def test_flags(options, flags, has_value):
    found = of(PLAIN, **options)
    assert (found.flags[0], np.isfinite(found.total_ozone[0])) == (flags, has_value)


def test_the_averaging_kernel_predicts_the_response_to_the_profile():
    for scene in SASKTRAN2[2:8:2]:
        found = of(scene)
        true, retrieved = (
            np.log(one / found.layer_prior[0]) for one in (scene.ozone_du, found.layer_ozone[0])
        )
        assert rms(found.averaging_kernel[0] @ true - retrieved) < 0.2 * rms(true)
        assert 4 < np.trace(found.averaging_kernel[0]) < 9
        assert abs(found.residual).max() < 2 * RetrievalSettings().albedo_error


def test_a_scans_result_does_not_depend_on_its_neighbours():
    albedo = PLAIN.albedo * np.random.default_rng(0).normal(1, 0.02, (300, 12))
    together, alone = of(PLAIN, albedo), of(PLAIN, albedo[200])
    for field in fields(together):
        np.testing.assert_array_equal(
            getattr(together, field.name)[200], getattr(alone, field.name)[0]
        )


@pytest.mark.parametrize("seed", range(4))
def test_nonsense_is_never_passed_off_as_good_and_can_always_be_published(seed):
    random = np.random.default_rng(seed)
    count = 200
    albedo = np.exp(random.uniform(random.choice([-700, -12, -5], (count, 1)), 0, (count, 12)))
    albedos = granule(
        Albedos,
        random.integers(-3e11, 7e12, count),
        instrument="test",
        latitude=random.choice([-90.0, 0, 50, 90], count),
        longitude=np.zeros(count),
        solar_zenith=random.choice([0.0, 45, 88, 180], count),
        surface_pressure=random.choice([np.nan, 100, 1200], count),
        corrected=albedo,
    )
    ozone, scenes = (decode(encode(one)) for one in retrieved(albedos)[:2])
    assert sum("bad_quality" in flags for flags in ozone.flags) == count
    assert (checks.problem(ozone), checks.bad_scans(ozone)) == (None, {})
    assert (checks.problem(scenes), checks.bad_scans(scenes)) == (None, {})


def test_the_step_uses_corrected_albedos_and_passes_on_what_it_is_told():
    albedos = granule(
        Albedos,
        np.array([PLAIN.time]),
        instrument="test",
        calibration="v",
        wavelengths_nm=NOMINAL.wavelengths_nm,
        latitude=np.array([PLAIN.latitude]),
        longitude=np.zeros(1),
        solar_zenith=np.array([PLAIN.solar_zenith]),
        albedo=PLAIN.albedo[None] * 2,
        corrected=PLAIN.albedo[None],
        flags=np.array(["x23_stale"], dtype=object),
    )
    ozone, scenes, _ = retrieved(albedos)
    assert (scenes.time.tolist(), scenes.surface_pressure.tolist()) == ([PLAIN.time], [1013.25])
    assert (ozone.calibration, ozone.flags[0]) == ("v", "x23_stale")
    assert ozone.total_ozone[0] == pytest.approx(PLAIN.ozone_du.sum(), rel=0.01)
    (end,) = retrieved(end_of_data(Albedos, "test", "v"))
    assert (type(end), len(end), end.end_of_data) == (Ozone, 0, True)


def test_bad_arguments_and_no_scans():
    with pytest.raises(ValueError, match=r"shape \(scans, 12\)"):
        retrieve(0, 0, 30, np.ones(11))
    with pytest.raises(ValueError, match="latitude"):
        retrieve(0, np.nan, 30, np.ones(12))
    assert retrieve(0, 0, 30, np.ones((0, 12))).mmr.shape == (0, 15)
