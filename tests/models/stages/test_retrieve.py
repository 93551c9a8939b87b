"""The retrieve stage, on a scene from full radiative transfer."""

import numpy as np
import pytest

from sbuv.schemas import Albedos, Ozone, OzoneScenes, Residuals, ZonalMeans
from sbuv.schemas.products import granule
from tests.support.builders import retrieved
from tests.support.scenes import SASKTRAN2


def test_it_publishes_the_ozone_of_the_corrected_albedos_and_their_zonal_means():
    scene = next(one for one in SASKTRAN2 if one.solar_zenith < 60)
    albedos = granule(
        Albedos,
        np.array([scene.time]),
        instrument="test",
        latitude=np.array([scene.latitude]),
        longitude=np.zeros(1),
        solar_zenith=np.array([scene.solar_zenith]),
        surface_pressure=np.array([scene.surface_hpa]),
        wavelengths_nm=tuple(scene.wavelengths_nm),
        albedo=scene.albedo[None] * np.linspace(1.5, 1, 12),  # as if it had drifted
        corrected=scene.albedo[None],
        end_of_data=True,
    )
    outputs = retrieved(albedos)
    assert list(map(type, outputs)) == [Ozone, OzoneScenes, Residuals, Ozone, ZonalMeans]
    ozone, scenes, residuals, end, means = outputs
    assert scenes.surface_pressure.tolist() == [pytest.approx(scene.surface_hpa, abs=0.01)]
    assert ozone.total_ozone.tolist() == [pytest.approx(scene.ozone_du.sum(), rel=0.02)]
    assert np.abs(residuals.residual).max() < 1
    assert means.mean[0, means.quantities.index("residual_7")] == pytest.approx(
        residuals.residual[0, 6]
    )
    assert (len(end), end.end_of_data) == (0, True)
    assert means.mean[0, means.quantities.index("corrected_12")] == pytest.approx(scene.albedo[11])
