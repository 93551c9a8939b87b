"""NOAA-16 in October 2008, simulated: X23 lost its samples on the 17th, and the albedos drifted."""

import gzip
import re

import numpy as np
import pytest

from tests.support import builders
from tests.support.commands import as_json, rows, running, sbuv, tail, wait_for
from tests.support.every_record import flight_evidence

CHANNELS = range(1, 13)


def worst_error(albedos, truth, day):
    """Return the largest mean error of any channel on one day, in percent."""
    planted = [row for row in truth if row["time"].startswith(day)]
    true = [[float(row[f"true_albedo_{channel}"]) for channel in CHANNELS] for row in planted]
    found = np.array([albedos[row["time"]] for row in planted])
    return 100 * np.abs(np.mean(found / true - 1, axis=0)).max()


def near_real_time(flags):
    """Albedos and flags by time."""
    granules = tail("albedos", flags)
    return [
        {time: value for g in granules for time, value in zip(g["time"], g[name], strict=True)}
        for name in ("albedo", "flags")
    ]


def test_an_x23_without_samples_raises_an_alert_is_held_and_can_be_repaired(
    flags, status, send, tmp_path
):
    mission = ["--instrument", "noaa-16", "--start", "2008-10-16", "--days", 4, "--every", 1]
    mission += ["--lamp-every", 1, "--flights", 0, "--drift-percent", 0, "--nonlinearity", 0]
    sbuv("simulate", "--out", tmp_path, *mission, "--fault", "overlap:1:9", "--fault", "x23:2:-4")
    truth, given = rows(tmp_path / "truth/albedos.csv"), tmp_path / "input"
    heading, *lines = gzip.decompress((given / "scans.csv.gz").read_bytes()).splitlines(True)
    (given / "scans.csv.gz").unlink()
    (given / "scans.csv").write_bytes(b"".join([heading, *lines[:8100]]))
    (tmp_path / "later.csv").write_bytes(b"".join([heading, *lines[8100:]]))

    sbuv("ingest", given, *flags)
    with running("worker", *flags):
        wait_for(lambda: status()[2], "the stream")
        verdict = as_json("status", *flags, status=4)
        (alert,) = verdict["alerts"]
        assert (alert["kind"], alert["subject"]) == ("interrange_starved", "x23")
        assert "2008-10-17T11" < alert["since"] < "2008-10-17T14"
        assert alert["current"] == alert["worst"] > 40 > alert["trigger"] >= alert["threshold"]

        # The good values come from outside the stream, as they did then.
        planted = rows(tmp_path / "truth/electronics.csv")[2]
        values = ",".join(planted[f"x23_{channel}"] for channel in CHANNELS)
        pin = ["pin", "noaa-16", "x23", "--value", values, "--from", "2008-10-18"]
        sbuv("override", *pin, "--by", "duty operator", "--reason", "values supplied", *flags)
        doubtful = ["leave-out", "noaa-16", "channel_4", "--from", "2008-10-19T12:00"]
        sbuv(
            "override",
            *doubtful,
            "--to",
            "2008-10-19T14:00",
            "--reason",
            "noisy",
            "--by",
            "x",
            *flags,
        )
        (record := tmp_path / "aerosol.csv").write_text(
            "time,latitude,aerosol_optical_depth\n2008-10-15,0,0.012\n"
        )
        sbuv("ingest", record, tmp_path / "later.csv", *flags)
        wait_for(lambda: status()[2], "the stream")

    live, words = near_real_time(flags)
    assert worst_error(live, truth, "2008-10-17") < 0.7
    assert worst_error(live, truth, "2008-10-18") > 3
    assert worst_error(live, truth, "2008-10-19") < 0.7
    assert all("x23_held" in words[time] for time in words if time.startswith("2008-10-18"))
    assert all("x23_override" in words[time] for time in words if time.startswith("2008-10-19"))

    out, span = tmp_path / "mended", ["--from", "2008-10-17T12:00", "--to", "2008-10-20"]
    done = sbuv("reprocess", "noaa-16", *span, "--reason", "good X23", "--out", out, *flags)
    assert "Revision 2 of noaa-16" in done.stdout
    mended = rows(out / "albedos.csv")
    by_time = {row["time"]: [float(row[f"albedo_{n}"]) for n in CHANNELS] for row in mended}
    assert list(by_time) == [time for time in live if time >= "2008-10-17T12"]
    print(
        "Errors on the 18th:", *(worst_error(one, truth, "2008-10-18") for one in (live, by_time))
    )
    assert worst_error(by_time, truth, "2008-10-18") < 0.7
    assert len(rows(out / "ozone.csv")) == len(mended)
    # The window from the 17th lies partly outside the span.
    assert sorted(path.name[8:] for path in (out / "analyses").iterdir()) == [
        "20081019_north.nc",
        "20081019_south.nc",
    ]
    assert [row["operator"] for row in rows(out / "overrides.csv")] == ["duty operator", "x"]
    left_out = [row for row in mended if "channel_override" in row["flags"]]
    assert {(row["time"][8:13], row["corrected_4"]) for row in left_out} == {
        ("19T12", ""),
        ("19T13", ""),
    }
    # The record came after these scans, so only their new revision has it.
    first_day = [row for row in rows(out / "ozone.csv") if row["time"] < "2008-10-18"]
    assert any("volcanic_corrected" in row["flags"] for row in first_day)

    version = as_json("calibration", mended[-1]["calibration"], *flags)
    assert version["x23"][4]["value"] == float(planted["x23_5"])
    assert [one["reason"] for one in version["overrides"]] == ["values supplied"]
    held = sbuv("calibration", verdict["instruments"][0]["calibration"], *flags, afresh=True).stdout
    assert re.search(r"x23 +[\d,]+ samples, to 2008-10-16T23", held)

    # Evidence that came after the live albedos corrects all twelve channels of the next revision.
    send(flight_evidence(3, -0.03, "noaa-16", builders.ms("2008-10-16T00:00")))
    short = ["--from", "2008-10-19", "--to", "2008-10-19T03:00", "--reason", "again"]
    out = tmp_path / "refitted"
    assert "Revision 3" in sbuv("reprocess", "noaa-16", *short, "--out", out, *flags).stdout
    last = rows(out / "albedos.csv")[-1]
    applied = [float(last[f"corrected_{n}"]) / float(last[f"albedo_{n}"]) for n in CHANNELS]
    fitted = [float(row["correction"]) for row in rows(out / "joint_drift.csv")[:12]]
    assert applied == pytest.approx([np.exp(0.03)] * 12, abs=0.002)
    assert applied == pytest.approx(fitted, abs=0.001)
    assert near_real_time(flags)[0] == live
