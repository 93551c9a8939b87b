"""`sbuv override`, `sbuv reprocess` and `sbuv calibration`."""

import json
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from sbuv.streams.cli import options
from sbuv.streams.cli.settings_flags import KAFKA, with_settings
from sbuv.streams.errors import InputError

if TYPE_CHECKING:
    from sbuv.schemas.operations import Override
    from sbuv.streams.settings import Settings

_ACTIONS: dict[str, Literal["pin", "leave_out", "release"]] = {
    "pin": "pin",
    "leave-out": "leave_out",
    "release": "release",
}


@with_settings(KAFKA)
def override(
    settings: "Settings",
    action: Annotated[
        Literal["list", "pin", "leave-out", "release"], typer.Argument(help="What to do.")
    ] = "list",
    instrument: Annotated[
        str | None, typer.Argument(help="The instrument's name.", show_default=False)
    ] = None,
    target: Annotated[
        str | None,
        typer.Argument(
            help="lamp, flight, step, channel_N, a source of evidence (overlap, ice, "
            "ascent_descent, pair_justification), or a coefficient: "
            "offset_1, offset_2, offset_3, offset_ccr, x12, "
            "or x23, diffuser or shift_nm for all channels or one, as in x23_5.",
            show_default=False,
        ),
    ] = None,
    start: Annotated[
        str | None,
        typer.Option(
            "--from",
            metavar="TIME",
            help="Start, in the data's time.  [default: the latest calibration, for a coefficient]",
        ),
    ] = None,
    end: Annotated[
        str | None,
        typer.Option("--to", metavar="TIME", help="End, not included.  [default: no end]"),
    ] = None,
    value: Annotated[
        str | None,
        typer.Option(
            metavar="X[,X...]",
            help="One value, or one for each of the 12 channels.  [default: the value at --from]",
        ),
    ] = None,
    like: Annotated[
        str | None, typer.Option(metavar="VERSION", help="Take the value from this calibration.")
    ] = None,
    scale: Annotated[float | None, typer.Option(help="Multiply the value by this.")] = None,
    flight: Annotated[
        str | None, typer.Option(metavar="NAME", help="The SSBUV flight to leave out or release.")
    ] = None,
    reason: options.Reason = None,
    by: options.By = None,
    as_json: options.Json = False,
) -> None:
    """Pin a coefficient or a step, or leave out bad data.

    An override applies to scans that arrive afterwards, and `release` undoes it. Use
    `sbuv reprocess` to correct scans that are already published.

    Example: sbuv override pin sim-1 x23 --scale 0.97 --reason "gain fell"
    """
    from sbuv.schemas.operations import Override
    from sbuv.streams.broker import admin
    from sbuv.streams.cli import operator_requests
    from sbuv.streams.output.json_lines import plain
    from sbuv.streams.repair import lookup, overrides

    if action == "list":
        with admin.consumer(settings) as client:
            given = lookup.overrides(client, settings.prefix)
        given = [
            o for o in given if instrument in (None, o.instrument) and target in (None, o.target)
        ]
        if as_json:
            print(json.dumps([plain(one) for one in given], ensure_ascii=False))
        else:
            print("\n".join(map(_describe, given)) or "No overrides.")
        return

    if instrument is None or target is None:
        raise InputError(f"name the instrument and the target: sbuv override {action} NAME TARGET")
    try:
        values = tuple(map(float, value.split(","))) if value is not None else ()
    except ValueError:
        raise InputError(f"--value {value}: write numbers, separated by commas") from None
    asked = overrides.OverrideRequest(
        operator_requests.time_of(start, "--from") if start else None, values, like, scale
    )
    draft = Override(
        instrument=instrument,
        time=0,
        end=operator_requests.time_of(end, "--to") if end else None,
        action=_ACTIONS[action],
        target=target,
        values=(),
        flight=flight or "",
        **operator_requests.signature(by, reason),
    )
    overrides.check(draft, asked)
    with admin.consumer(settings) as client:
        record, effect = overrides.complete(draft, asked, client, settings.prefix)
    operator_requests.send([record], settings)
    if as_json:
        print(json.dumps(plain(record), ensure_ascii=False))
    else:
        print(f"{_describe(record)}\n{effect}".strip())


@with_settings(KAFKA)
def reprocess(
    settings: "Settings",
    instrument: Annotated[str, typer.Argument(help="The instrument's name.")],
    start: Annotated[str, typer.Option("--from", metavar="TIME", help="Start of the span.")],
    end: Annotated[
        str, typer.Option("--to", metavar="TIME", help="End of the span, not included.")
    ],
    reason: options.Reason = None,
    by: options.By = None,
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Also write the results to this folder.")
    ] = None,
    overwrite: options.Overwrite = False,
) -> None:
    """Recalibrate past scans using later data and overrides.

    The albedos, ozone and maps go to the topic `reprocessed`, as a new revision. The
    near-real-time ones stay as they are.

    Example: sbuv reprocess sim-1 --from 1989-01-04 --to 1989-01-06 --reason X23
    """
    from sbuv.schemas.operations import Revision
    from sbuv.schemas.topics import REPROCESSED
    from sbuv.streams.cli import operator_requests, terminal
    from sbuv.streams.output import folder, provenance
    from sbuv.streams.output.destination import Destination
    from sbuv.streams.output.results import Results
    from sbuv.streams.repair import reprocess as job

    span = operator_requests.time_of(start, "--from"), operator_requests.time_of(end, "--to")
    if span[1] <= span[0]:
        raise InputError("--to must be later than --from")
    request = Revision(instrument, *span, 0, False, 0, **operator_requests.signature(by, reason))
    destination = Destination(out, folder.PATTERNS, overwrite) if out else None
    if destination:
        destination.check()
    results = Results()
    with terminal.progress_bars() as bars:
        done = job.run(request, settings, bars, results.add if out else lambda _: None)
    topic = REPROCESSED.name(settings.prefix)
    print(f"Revision {done.revision} of {instrument}: {done.scans:,} scans, on {topic}")
    if destination:
        with destination.staged() as stage:
            folder.write(results, stage, settings, provenance.of([], settings))
        print(f"Wrote {out}; start with {destination.folder / 'report.html'}")


@with_settings(KAFKA)
def calibration(
    settings: "Settings",
    version: Annotated[str, typer.Argument(help="A version, as given in a product.")],
    as_json: options.Json = False,
) -> None:
    """Print every coefficient of a calibration version.

    Example: sbuv calibration 19890102T012952Z-5d0c7a11
    """
    from sbuv.schemas.conventions import EXTERNAL, iso
    from sbuv.streams.broker import admin
    from sbuv.streams.cli import terminal
    from sbuv.streams.output import coefficients
    from sbuv.streams.output.json_lines import plain
    from sbuv.streams.repair import lookup

    if version == EXTERNAL:
        raise InputError(
            "the version external marks values read from a file, which have no calibration here"
        )
    with admin.consumer(settings) as client:
        found = lookup.by_version(client, settings.prefix, version)
        if found is None:
            raise InputError(
                f"there is no calibration {version} under the prefix {settings.prefix}"
            )
        pins = lookup.pins_behind(found, lookup.overrides(client, settings.prefix))
    if as_json:
        print(json.dumps(plain(found) | {"overrides": list(map(plain, pins))}, ensure_ascii=False))
        return
    title = f"{found.instrument}, from {iso(found.time)}; cause: {found.cause}"
    terminal.show_table(title, coefficients.origins(found))
    terminal.show_table("By channel", coefficients.by_channel(found), coefficients.HEADING)
    for pin in pins:
        print(_describe(pin))


def _describe(one: "Override") -> str:
    from sbuv.schemas.checks import TIME_MS
    from sbuv.schemas.conventions import iso

    what = " ".join(filter(None, (one.action.replace("_", " "), one.target, one.flight)))
    if one.values:
        what += " at " + ", ".join(f"{value:.6g}" for value in one.values)
    span = f" from {iso(one.time)}" if one.time > TIME_MS.low else ""
    span += "" if one.end is None else f" to {iso(one.end)}"
    signed = f"by {one.operator} at {iso(one.issued_time)}: {one.reason}"
    return f"{one.instrument}: {what}{span}\n  {signed}"
