"""Commands that show the state of a deployment, and acknowledge or shelve its alerts."""

import json
import time
from contextlib import suppress
from typing import TYPE_CHECKING, Annotated, Any, Literal

import typer

from sbuv.streams.cli import options
from sbuv.streams.cli.settings_flags import KAFKA, SERVICES, with_settings
from sbuv.streams.errors import InputError

if TYPE_CHECKING:
    from sbuv.models.alerts.log import AlertEntry
    from sbuv.streams.settings import Settings

_MAX_SHELVE_HOURS = 24 * 90


@with_settings(SERVICES)
def status(
    settings: "Settings",
    as_json: options.Json = False,
) -> None:
    """Show the state of the stream and of each instrument.

    The exit status is 0 if all is well, 3 for a warning, and 4 if anything is critical.

    Example: sbuv status
    """
    from sbuv.streams.cli import terminal
    from sbuv.streams.monitor import observer
    from sbuv.streams.monitor.status import report

    with observer.observer(settings) as source:
        current = report(source.look(), settings)
    if as_json:
        print(json.dumps(current, ensure_ascii=False))
    else:
        stream = current["stream"]
        terminal.show_table(
            f"Overall: {current['state']}", [("stream", stream["state"], stream["detail"])]
        )
        for one in current["instruments"]:
            parts = [(part["name"], part["state"], part["detail"]) for part in one["components"]]
            terminal.show_table(f"{one['instrument']}: {one['state']}", parts)
        _show_alerts(current["alerts"])
    raise typer.Exit(options.EXIT_STATUS[current["state"]])


@with_settings(SERVICES)
def dashboard(
    settings: "Settings",
    host: options.Host = options.LOOPBACK,
    port: Annotated[
        int | None,
        typer.Option(
            min=0, max=65535, help="The port.  [default: 8050, or a free port if that is taken]"
        ),
    ] = None,
) -> None:
    """Serve a read-only web page of the status, alerts and plots.

    Example: sbuv dashboard --port 8050
    """
    from sbuv.streams.dashboard import app
    from sbuv.streams.monitor import web
    from sbuv.streams.state import progress

    with progress.connect(settings):
        listener = web.listen(host, port, app.USUAL_PORT)
    with suppress(KeyboardInterrupt), app.running(settings, listener):
        print(f"Dashboard at {listener.url}", flush=True)
        while True:
            time.sleep(60)


@with_settings(KAFKA)
def alerts(
    settings: "Settings",
    action: Annotated[
        Literal["list", "ack", "shelve", "unshelve"], typer.Argument(help="What to do.")
    ] = "list",
    identities: Annotated[
        list[str] | None,
        typer.Argument(metavar="ID", help="The ids of alerts, from the list.", show_default=False),
    ] = None,
    everything: Annotated[bool, typer.Option("--all", help="Also list resolved alerts.")] = False,
    instrument: Annotated[
        str | None, typer.Option(metavar="NAME", help="List only this instrument's alerts.")
    ] = None,
    as_json: options.Json = False,
    hours: Annotated[float, typer.Option(help="Shelve for this many hours from now.")] = 24.0,
    reason: options.Reason = None,
    by: options.By = None,
) -> None:
    """List alerts, acknowledge them, or shelve them for a while.

    A shelved alert stays listed, but sends no notification and does not count in the status.
    Shelving also covers any later alert of the same instrument, kind and subject.

    Example: sbuv alerts shelve 3f9a1c07d2 --hours 8 --reason "lamp test"
    """
    from sbuv.schemas.conventions import HOUR_MS
    from sbuv.schemas.operations import AlertAction
    from sbuv.streams.broker import admin
    from sbuv.streams.cli import operator_requests
    from sbuv.streams.monitor.observer import AlertReader, clock_ms
    from sbuv.streams.monitor.status import alert

    if (action == "list") == bool(identities):
        raise InputError("ack, shelve and unshelve need the id of an alert, and list takes none")
    if not 0 < hours <= _MAX_SHELVE_HOURS:
        raise InputError(f"--hours must be above 0, and at most {_MAX_SHELVE_HOURS}")
    signatures = [operator_requests.signature(by, reason) for _ in identities or ()]
    with admin.consumer(settings) as client:
        entries = AlertReader(client, settings.prefix).catch_up().entries(clock_ms())

    if action == "list":
        wanted = [e for e in entries if instrument in (None, e.status.instrument)]
        listed = [alert(entry) for entry in wanted if everything or entry.firing]
        if as_json:
            print(json.dumps(listed, ensure_ascii=False))
        else:
            _show_alerts(listed)
        return

    records = []
    for identity, signed in zip(identities or (), signatures, strict=True):
        one = _find(entries, identity, action).status
        records.append(
            AlertAction(
                instrument=one.instrument,
                time=one.since,
                action="acknowledge" if action == "ack" else action,
                alert=one.alert,
                kind=one.kind,
                subject=one.subject,
                until_time=signed["issued_time"] + round(hours * HOUR_MS)
                if action == "shelve"
                else None,
                **signed,
            )
        )
    operator_requests.send(records, settings)
    for record in records:
        print(f"{record.action.capitalize()}d {record.alert}: {record.kind} of {record.instrument}")


def _find(entries: "list[AlertEntry]", identity: str, action: str) -> "AlertEntry":
    entry = next((one for one in entries if one.status.alert == identity.lower()), None)
    if entry is None:
        raise InputError(f"no alert has the id {identity}; `sbuv alerts --all` lists them")
    if action == "unshelve" and not entry.shelf:
        raise InputError(f"alert {identity} is not shelved")
    return entry


def _show_alerts(listed: list[dict[str, Any]]) -> None:
    if not listed:
        print("No alerts.")
    for one in listed:
        state = one["severity"] if one["state"] == "firing" else f"resolved at {one['time']}"
        about = " ".join(filter(None, (one["instrument"], one["kind"], one["subject"])))
        print(f"{one['alert']}  {about}, since {one['since']}: {state}")
        print(f"  {one['message']}")
        values = [name for name in ("trigger", "worst", "current") if one[name] is not None]
        if values:
            print("  " + ", ".join(f"{name} {one[name]:g}" for name in values), one["unit"])
        answers = [("acknowledged", answer) for answer in one["acknowledgements"]]
        for name, answer in answers + [("shelved", one["shelved"])] * bool(one["shelved"]):
            until = f" until {answer['until_time']}" if answer["until_time"] else ""
            who = f"by {answer['operator']} at {answer['issued_time']}"
            print(f"  {name}{until} {who}: {answer['reason']}")
        if one["state"] == "firing":
            print(f"  What to do: {one['advice']}")
