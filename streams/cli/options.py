"""Options that several commands share."""

from pathlib import Path
from typing import Annotated

import typer

EXIT_STATUS = {"ok": 0, "warning": 3, "critical": 4}
"""The exit status of `sbuv status` and `sbuv check` for each overall state."""

Inputs = Annotated[
    list[Path], typer.Argument(metavar="INPUT", help="Files or folders.", show_default=False)
]
Out = Annotated[Path, typer.Option(metavar="DIR", help="The folder to write.")]
Overwrite = Annotated[
    bool, typer.Option("--overwrite", help="Replace the files of an earlier run in that folder.")
]
OverwriteFile = Annotated[
    bool, typer.Option("--overwrite", help="Replace the file that --out names.")
]
Tle = Annotated[
    Path | None,
    typer.Option(metavar="FILE", help="Two-line orbital elements, to locate telemetry."),
]
Strict = Annotated[bool, typer.Option("--strict", help="Fail if any record is rejected.")]
Bufr = Annotated[bool, typer.Option("--bufr", help="Also write each day's ozone as WMO BUFR.")]
Once = Annotated[
    bool, typer.Option("--once", help="Exit when caught up, instead of waiting for more.")
]
AcceptLoss = Annotated[
    bool, typer.Option("--accept-loss", help="Continue although unread records have been deleted.")
]
Seed = Annotated[int, typer.Option(min=0, help="Seed of the random numbers.")]

Kafka = Annotated[str | None, typer.Option(metavar="HOST:PORT", help="Kafka brokers.")]
Redis = Annotated[str | None, typer.Option(metavar="URL", help="Redis, as redis://HOST:PORT/0.")]
Prefix = Annotated[
    str | None,
    typer.Option(metavar="NAME", help="Prefix of topics and Redis keys.  [default: sbuv]"),
]

Json = Annotated[bool, typer.Option("--json", help="Print JSON, for programs.")]
Reason = Annotated[
    str | None, typer.Option(metavar="TEXT", help="The reason, stored with the request.")
]
By = Annotated[
    str | None,
    typer.Option(metavar="NAME", help="The operator's name.  [default: your login name]"),
]

LOOPBACK = "127.0.0.1"
Host = Annotated[
    str,
    typer.Option(
        metavar="ADDRESS",
        help="The address to listen on. There is no login, so restrict who can reach it.",
    ),
]
Plot = Annotated[Path | None, typer.Option(metavar="FILE", help="Save a plot as PNG, SVG or PDF.")]
