"""Checks that the installed `sbuv` gives the same folder on Kafka as in process.

It works in the current folder, on a simulated day. If SBUV_REFERENCE_DATA names the reference data,
it adds real input: NOAA-19's telemetry, NOAA-16's BUFR, a fortnight of ozone, and zonal means.
"""

import json
import os
import subprocess
import sys
import warnings
from pathlib import Path

import netCDF4

import sbuv


def command(*arguments: object) -> str:
    program = Path(sys.executable).with_name("sbuv")
    done = subprocess.run([program, *map(str, arguments)], capture_output=True, text=True)
    if done.returncode:
        sys.exit(done.stderr)
    return done.stdout


def contents(folder: Path) -> dict[Path, list[bytes]]:
    """Return the bytes of each file, or of each netCDF variable. The commands differ, of course."""
    found = {}
    for path in folder.rglob("*.*"):
        if path.suffix == ".nc":
            with netCDF4.Dataset(path) as file:
                found[path] = [one[...].tobytes() for one in file.variables.values()]
        elif path.name != "provenance.json":
            found[path] = [path.read_bytes()]
    return {path.relative_to(folder): content for path, content in found.items()}


def both_drivers(inputs: list[Path]) -> sbuv.OutputFolder:
    command("run", *inputs, "--out", "streamed")
    result = sbuv.run(inputs, "in-process")
    streamed, here = contents(Path("streamed")), contents(result.path)
    assert not (names := [n for n in streamed | here if streamed.get(n) != here.get(n)]), names
    assert not sys.modules.keys() & {"faust", "kafka", "aiokafka", "redis"}
    print(f"Both drivers wrote the same {len(here)} files, for {', '.join(result.instruments)}.")
    return result


def check_real_input(data: Path, simulated: Path) -> None:
    telemetry = [data / "telemetry" / name for name in ("noaa19_2019-05-19.txt", "noaa19.tle")]
    ozone = [data / "bufr/sbu8_206.bufr", data / "daily/october_scans.csv.gz"]
    result = both_drivers([simulated, *telemetry, *ozone])
    alerts, scans = result.table("alerts"), result.table("ozone")
    assert alerts[alerts.instrument == "noaa-19"].kind.tolist() == ["grating_error"]
    assert (scans.instrument == "noaa-16").sum() == 87
    assert result.analyses("noaa-16", "south").valid.any()
    days = result.daily(scans[scans.time.dt.year == 2006].instrument.iloc[0])
    fortnight = days.sel(time=slice("2006-10-01", "2006-10-14"))
    assert fortnight.valid.any(["latitude", "longitude"]).sum() == 14
    means = data / "zonal_means/noaa_v8"
    printed = json.loads(command("trend", means, "--to", 1998, "--json"))
    assert sbuv.trend(means, to=1998).to_dict() == printed


if __name__ == "__main__":
    warnings.simplefilter("ignore", sbuv.InputWarning)
    command("simulate", "--out", "sim", "--days", 1, "--flights", 1)
    if reference := os.environ.get("SBUV_REFERENCE_DATA"):
        check_real_input(Path(reference), Path("sim/input"))
    else:
        both_drivers([Path("sim/input")])
