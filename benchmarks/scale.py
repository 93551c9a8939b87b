"""Memory and Redis size, at the 90 days that are remembered and at ten times that.

python -m benchmarks.scale [DAYS...]
"""

import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path

import psutil

from sbuv.streams.state import progress
from tests.support.cluster import Cluster, caught_up, flags_of
from tests.support.commands import running, wait_for, worker_of


def peak_mb(process: psutil.Process) -> float:
    """The most that Linux has seen resident."""
    status = Path(f"/proc/{process.pid}/status").read_text()
    return int(status.partition("VmHWM:")[2].split()[0]) / 1000


def measure(cluster: Cluster, days: int, folder: Path) -> None:
    settings = cluster.deployment()
    options = ["--days", days, "--every", 1, "--flights", 1 + days // 180]
    with running("simulate", "--out", folder, *options, stdout=subprocess.DEVNULL) as simulating:
        simulating.wait()
    with running("ingest", folder / "input", "--close", *flags_of(settings)) as ingest:
        process, ingest_mb = psutil.Process(ingest.pid), 0.0
        while ingest.poll() is None:
            with suppress(OSError, IndexError):  # it has just ended
                ingest_mb = peak_mb(process)
            time.sleep(0.2)
    with (
        running("worker", "--port", 0, *flags_of(settings)) as parent,
        caught_up(settings) as level,
    ):
        agents = worker_of(parent)
        wait_for(lambda: time.sleep(1) or level(), "the stream", 7_200)
        worker_mb = peak_mb(agents), peak_mb(psutil.Process(parent.pid))
    with progress.connect(settings) as redis:
        keys = redis.keys(f"{settings.prefix}:*")
        redis_mb = sum(redis.memory_usage(key, samples=0) for key in keys) / 1e6
    logs = (cluster.folder / "kafka/log").glob(f"{settings.prefix}.*/*.log")
    print(
        f"{days} days: ingest {ingest_mb:.0f} MB, worker {worker_mb[0]:.0f} MB and its parent "
        f"{worker_mb[1]:.0f} MB, Redis {redis_mb:.1f} MB, "
        f"topics {sum(log.stat().st_size for log in logs) / 1e6:.0f} MB",
        flush=True,
    )


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch, Cluster(Path(scratch)) as servers:
        for span in map(int, sys.argv[1:] or (90, 900)):
            measure(servers, span, Path(scratch, str(span)))
