"""Distances on a spherical Earth."""

import numpy as np

from sbuv.schemas.arrays import Floats

EARTH_RADIUS_KM = 6371.2


def separation_deg(
    latitude1: Floats | float,
    longitude1: Floats | float,
    latitude2: Floats | float,
    longitude2: Floats | float,
) -> Floats:
    """The angle at the Earth's centre between two points, by the haversine formula."""
    phi1, phi2 = np.radians(latitude1), np.radians(latitude2)
    across = np.sin(np.radians(longitude2 - longitude1) / 2) ** 2
    haversine = np.sin((phi2 - phi1) / 2) ** 2 + np.cos(phi1) * np.cos(phi2) * across
    return np.asarray(np.degrees(2 * np.arcsin(np.sqrt(np.clip(haversine, 0, 1)))))


def unit_vectors(latitude: Floats, longitude: Floats) -> Floats:
    """From the Earth's centre, shape (points, 3). The last axis is the polar one."""
    phi, lam = np.radians(latitude.ravel()), np.radians(longitude.ravel())
    return np.column_stack([np.cos(phi) * np.cos(lam), np.cos(phi) * np.sin(lam), np.sin(phi)])


def arc_km(angle_deg: Floats) -> Floats:
    return np.radians(angle_deg) * EARTH_RADIUS_KM


def wrap_longitude(longitude: Floats) -> Floats:
    """Longitudes from -180 to 180. Those already in that span keep every bit."""
    return np.where(np.abs(longitude) > 180, (longitude + 180) % 360 - 180, longitude)
