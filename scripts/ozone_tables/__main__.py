import sys
from pathlib import Path

import numpy as np

from scripts.ozone_tables import aerosol, checks, climatology, scattering, spectrum

ROOT = Path(__file__).parents[2]


def main() -> None:
    name, *arguments = sys.argv[1:]
    target = ROOT / "models/ozone/tables" / f"{name}.npz"
    if name == "test-scenes":
        arrays, target = checks.build(), ROOT / "tests/models/ozone/sasktran2-scenes.npz"
    elif name == "aerosol":
        arrays, target = aerosol.build(), ROOT / "models/studies/tables/aerosol.npz"
    elif name == "climatology":
        arrays = climatology.build(Path(arguments[0]))
    else:
        arrays = {"spectrum": spectrum.build, "scattering": scattering.build}[name]()
    np.savez_compressed(target, **arrays)
    print(f"{target.name}: {target.stat().st_size:,} bytes")


if __name__ == "__main__":
    main()
