"""Small records with planted values, written without the product's simulator."""

from datetime import datetime

import numpy as np

from sbuv.models.alerts.settings import AlertSettings
from sbuv.models.ozone import RetrievalSettings
from sbuv.models.stages import retrieve
from sbuv.schemas import (
    Diffuser,
    Goniometry,
    Grating,
    InputAlbedos,
    Instrument,
    LampSequence,
    Override,
    Ozone,
    Scans,
    SsbuvScans,
    Sweep,
)
from sbuv.schemas.channels import ChannelSet
from sbuv.schemas.drift import DriftEvidence, DriftObservation, Nuisance
from sbuv.schemas.products import granule

HOUR, DAY = 3_600_000, 86_400_000
WAVELENGTHS = np.array(
    [252.1, 273.5, 283.0, 287.6, 292.2, 297.5, 301.9, 305.8, 312.5, 317.5, 331.2, 339.8]
)
LINES = np.array([184.95, 253.65, 296.73, 334.15, 365.02, 404.66])
OFFSETS = np.array([83.0, 65.0, 60.0, 64.0])


def ms(text):
    return round(datetime.fromisoformat(text + "+00:00").timestamp() * 1000)


NEW_MOON = ms("1990-01-26T00:00")


def instrument(name="test", start=NEW_MOON):
    return Instrument(
        name,
        start,
        WAVELENGTHS,
        np.full(12, 1e-9),
        np.full(12, 4e-8),
        OFFSETS,
        100.0,
        95.0,
        Grating(820.0, -9.6e-5, -3950.0),
        Diffuser(LINES, np.full(len(LINES), 0.1)),
        Goniometry(
            np.array([60.0, 70.0]), np.array([20.0, 60.0]), np.array([[0.8, 1], [1.2, 1.4]])
        ),
    )


OMPS = ChannelSet(
    (253.5, 273.6, 283.1, 287.6, 292.3, 297.6, 302.0, 305.9, 313.0, 318.0, 331.3, 360.2), 1.0
)


def short_file(name="test", channels=OMPS, start=NEW_MOON):
    return Instrument.without_constants(name, start, channels)


def input_albedos(start, albedo, count=1, name="test", latitude=0.0, longitude=100.0, **fields):
    """Scans 32 s apart, under a sun 30° from the zenith."""
    each = np.zeros(count)
    given = {
        "time": start + 32_000 * np.arange(count),
        "latitude": each + latitude,
        "longitude": each + longitude,
        "solar_zenith": each + 30,
        "wavelengths_nm": (),
        "surface_pressure": each + np.nan,
        "cloud_pressure": each + np.nan,
        "albedo": np.zeros((count, 12)) + albedo,
        "corrected": np.full((count, 12), np.nan),
        "flags": np.full(count, "", object),
    }
    return InputAlbedos(instrument=name, **given | fields)


def counter(counts):
    whole = np.rint(counts).astype(np.int64)
    return np.where(whole > 2 * 65535, 65535, np.where(whole > 65535, whole - 65535, whole))


def scans(
    start,
    count=1,
    signal=0.0,
    mode="earth",
    zenith=30.0,
    latitude=0.0,
    longitude=100.0,
    offsets=OFFSETS,
    x12=100.0,
    x23=95.0,
    noise=None,
    name="test",
):
    """Scans 32 s apart. `signal` is in range 1 counts; solar scans are at gamma = 1.1."""
    signal = np.broadcast_to(signal, (count, 12))
    net = [signal, signal / x12, signal / x12 / x23, np.zeros(count)]
    sigmas = (30, 0.9, 3.8, 0.6)
    counts = [
        counter(n + offset + (noise.normal(0, sigma, n.shape) if noise else 0)).clip(0)
        for n, offset, sigma in zip(net, offsets, sigmas, strict=True)
    ]
    angles = (65.0, 40.0) if mode == "solar" else (np.nan, np.nan)
    return Scans(
        start + 32_000 * np.arange(count),
        *(np.zeros(count) + value for value in (latitude, longitude, zenith)),
        name,
        np.full(count, mode, dtype=object),
        *(np.full(count, angle) for angle in angles),
        *counts,
    )


def lamp_sequence(time, reflectivity=0.1, shift_nm=0.0, diffuser=(1, 1), lamp=(1, 1), step=2):
    """Ten sweeps of the whole spectrum. `diffuser` and `lamp` are max/min at 253.7 and 404.7 nm."""
    positions = np.arange(-1500.0, 1700, step)
    true_nm = 820 * np.sin(-9.6e-5 * (positions - 3950)) + shift_nm
    lines = 5e5 * np.clip(1 - np.abs(true_nm[:, None] - LINES) / 1.1, 0, None).sum(axis=1)
    sweeps = []
    for number, view in enumerate(["lamp", "lamp", "diffuser", "diffuser"] * 2 + ["lamp"] * 2):
        signal = lines * (reflectivity if view == "diffuser" else 1) * (0.5 if number < 2 else 1)
        if number in (6, 8):
            signal = signal * np.where(true_nm < 330, *(lamp if view == "lamp" else diffuser))
        high = signal > 60_000
        counts = np.rint(np.where(high, signal / 100 + OFFSETS[1], signal + OFFSETS[0]))
        sweeps.append(Sweep(view, positions, 1 + high.astype(np.int64), counts))
    return LampSequence("test", time, tuple(sweeps))


def ssbuv(times, albedo, flight="f1", latitude=0.0, longitude=100.0, zenith=30.0):
    times = np.atleast_1d(times)
    place = (np.zeros(len(times)) + value for value in (latitude, longitude, zenith))
    return SsbuvScans(times, *place, flight, np.zeros((len(times), 12)) + albedo)


def ozone(start, count=200, total=300.0, latitude=None, longitude=None, zenith=40.0, name="test"):
    """Observations a minute apart, by default scattered over both hemispheres."""
    random = np.random.default_rng(start % 2**32)
    latitude = random.uniform(-80, 80, count) if latitude is None else latitude
    longitude = random.uniform(-180, 180, count) if longitude is None else longitude
    place = {
        "latitude": latitude,
        "longitude": longitude,
        "solar_zenith": zenith,
        "total_ozone": total,
    }
    columns = {field: np.zeros(count) + value for field, value in place.items()}
    return granule(Ozone, start + 60_000 * np.arange(count), instrument=name, **columns)


YEAR = round(365.25 * DAY)
FLIGHT_BIAS = 0.005


def evidence(name, label, source, years, value, start=0, nuisances=(), sequence=1):
    """One observation of all twelve channels, each good to 0.1%. Times are years after 1990."""
    time, launch = (NEW_MOON + round(one * YEAR) for one in (years, start))
    value, noise = np.zeros(12) + value, 0.001**2 * np.eye(12)
    seen = DriftObservation(source, time, np.arange(1, 13), value, np.eye(12), noise, nuisances)
    return DriftEvidence(name, time, launch, label, sequence, False, (seen,))


def flight_evidence(name, years, value, flight=None, **options):
    """`value` is the log error e less the flight's bias, which is the same in all channels."""
    label = f"flight {flight or years}"
    bias = Nuisance(label, False, np.full((12, 1), -FLIGHT_BIAS))
    return evidence(name, label, "ssbuv", years, value, nuisances=(bias,), **options)


def overlap_evidence(name, years, error, **options):
    """The tropics' log albedo, which changes from month to month, plus the log error e."""
    true = np.linspace(-8, -2.5, 12) + 0.1 * np.sin(7 * years + np.arange(12))
    return evidence(name, f"month {years:.3f}", "overlap", years, true + error, **options)


SIGNED = ("request", "an operator", ms("2026-01-01T12:00"), "a reason")


def override(action, target, start, end=None, values=(), flight="", name="test"):
    request = f"{action} {target} {start} {end} {flight}"
    return Override(name, start, end, action, target, tuple(values), flight, request, *SIGNED[1:])


def retrieved(albedos, settings=None):
    """What the retrieve stage publishes for a first granule."""
    state, settings = retrieve.RetrieveState(), settings or RetrievalSettings()
    return retrieve.step(state, albedos, settings, AlertSettings(), 45)[1]
