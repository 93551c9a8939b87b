from argparse import ArgumentParser
from pathlib import Path
from typing import Any

import numpy as np

from scripts.ozone_tables import (
    aerosol,
    checks,
    climatology,
    scattering,
    spectrum,
    sulphate,
    terrain,
)

ROOT = Path(__file__).parents[2]
TARGETS = {
    "spectrum": "models/ozone/tables/spectrum.npz",
    "climatology": "models/ozone/tables/climatology.npz",
    "scattering": "models/ozone/tables/scattering.npz",
    "sulphate": "models/ozone/tables/aerosol.npz",
    "terrain": "models/ozone/tables/terrain.npz",
    "test-scenes": "tests/models/ozone/sasktran2-scenes.npz",
    "test-channels": "tests/models/ozone/sasktran2-channels.npz",
    "aerosol": "models/studies/tables/aerosol.npz",
}


def main() -> None:
    parser = ArgumentParser(prog="python -m scripts.ozone_tables")
    parser.add_argument("table", choices=TARGETS)
    parser.add_argument("reference", type=Path, nargs="?", help="the folder of reference data")
    given = parser.parse_args()
    if given.table in ("climatology", "terrain") and given.reference is None:
        parser.error(f"{given.table} needs the folder of reference data")
    arrays: dict[str, Any] = {
        "spectrum": spectrum.build,
        "climatology": lambda: climatology.build(given.reference),
        "scattering": scattering.build,
        "sulphate": sulphate.build,
        "terrain": lambda: terrain.build(given.reference),
        "test-scenes": checks.build,
        "test-channels": lambda: checks.build(checks.SCENES, checks.OTHER_CHANNEL_SETS),
        "aerosol": aerosol.build,
    }[given.table]()
    target = ROOT / TARGETS[given.table]
    np.savez_compressed(target, **arrays)
    print(f"{target.name}: {target.stat().st_size:,} bytes")


if __name__ == "__main__":
    main()
