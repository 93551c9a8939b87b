"""Polarised radiative transfer for a nadir view, with SASKTRAN2."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import sasktran2 as sk

from sbuv.models.ozone.layers import LAYERS, Column
from sbuv.models.sphere import EARTH_RADIUS_KM
from sbuv.schemas.arrays import Floats
from scripts.ozone_tables.climatology import regrid


@dataclass(frozen=True)
class Particles:
    """They scatter, and do not absorb."""

    depth: Floats
    """Shape (layers, cases)."""
    moments: dict[str, Floats]
    """Of the phase matrix, under SASKTRAN2's names; shape (moments, cases)."""

    def times(self, factor: float) -> "Particles":
        return Particles(self.depth * factor, self.moments)


def subdivide(air: Column, ozone_du: Floats, parts: int) -> tuple[Floats, Floats, Floats]:
    """One column in thinner layers: their edges in metres, their air, and their ozone."""
    bottom, radius = air.bottom_hpa[0], air.radius_km[0]
    place = np.arange(LAYERS * parts + 1) / parts
    edges = np.interp(place, np.arange(LAYERS + 1), radius - radius[0]) * 1000
    pressure = np.exp(
        np.interp(place[:-1], np.arange(LAYERS + 1), np.log([*bottom, bottom[-1] / 2]))
    )

    def shared(amounts: Floats) -> Floats:
        return regrid(amounts, bottom, pressure)

    return edges, shared(air.air_atm[0]), shared(ozone_du)


def solve(
    edges_m: Floats,
    solar_zenith: float,
    scattering: Floats,
    absorption: Floats,
    anisotropy: Floats,
    reflectivity: Floats,
    streams: int = 8,
    slopes: bool = False,
    spherical: bool = False,
    particles: Sequence[Particles] = (),
) -> tuple[Floats, Floats | None]:
    """I/F of each case, and if asked its slope against each layer's absorption optical depth.

    `scattering` and `absorption` are optical depths of uniform layers, shape (layers, cases).
    """
    config = sk.Config()
    config.num_threads, config.num_stokes, config.num_forced_azimuth = 1, 3, 1
    config.num_streams = config.num_singlescatter_moments = streams
    if particles:  # their forward peak needs far more moments than there are streams
        config.num_singlescatter_moments = len(particles[0].moments["a1"])
        config.delta_m_scaling = True
    config.multiple_scatter_source = sk.MultipleScatterSource.DiscreteOrdinates
    config.do_backprop = slopes
    if not spherical:  # otherwise the single scattering would be plane-parallel
        config.single_scatter_source = sk.SingleScatterSource.DiscreteOrdinates
    cosine = np.cos(np.radians(solar_zenith))
    shape = sk.GeometryType.Spherical if spherical else sk.GeometryType.PseudoSpherical
    geometry = sk.Geometry1D(
        cosine, 0, EARTH_RADIUS_KM * 1000, edges_m, sk.InterpolationMethod.LowerInterpolation, shape
    )
    view = sk.ViewingGeometry()
    view.add_ray(sk.GroundViewingSolar(cosine, 0, 1.0, 850e3))

    atmosphere = sk.Atmosphere(
        geometry,
        config,
        numwavel=len(reflectivity),
        calculate_derivatives=slopes,
        legendre_derivative=False,
    )
    thickness = np.diff(edges_m)[:, None]
    air, scattering = scattering, scattering + sum(one.depth for one in particles)
    extinction, share = (
        (scattering + absorption) / thickness,
        scattering / (scattering + absorption),
    )
    atmosphere.storage.total_extinction[:] = np.vstack([extinction, extinction[-1:]])
    atmosphere.storage.ssa[:] = np.vstack([share, share[-1:]])
    atmosphere.leg_coeff.a1[0] = 1
    atmosphere.leg_coeff.a1[2] = anisotropy
    atmosphere.leg_coeff.a2[2] = 6 * anisotropy
    atmosphere.leg_coeff.b1[2] = np.sqrt(6) * anisotropy
    for name in particles[0].moments if particles else ():
        moments = getattr(atmosphere.leg_coeff, name)
        mixed = moments[:, :-1] * air + sum(
            one.moments[name][:, None] * one.depth for one in particles
        )
        moments[:, :-1] = mixed / scattering
    atmosphere.surface.albedo[:] = reflectivity
    result = sk.Engine(config, geometry, view).calculate_radiance(atmosphere).isel(los=0, stokes=0)
    if not slopes:
        return result.radiance.to_numpy(), None
    by_extinction, by_share = result.wf_extinction.to_numpy()[:-1], result.wf_ssa.to_numpy()[:-1]
    return result.radiance.to_numpy(), (by_extinction - by_share * share / extinction) / thickness
