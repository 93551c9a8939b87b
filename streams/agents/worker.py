"""The entry point of the agents' process, which the supervisor starts."""

import asyncio
import gc
import json
import os
import signal
import sys
from contextlib import suppress

import uvloop

from sbuv.streams.agents import background_tasks, logs, status_file
from sbuv.streams.agents.app import Processor
from sbuv.streams.agents.crash import describe_error, exit_on_error, guarded
from sbuv.streams.errors import ServiceError
from sbuv.streams.settings import Settings
from sbuv.streams.wiring.stages import stage_functions

_STOP_S = 10


async def _serve(
    settings: Settings, partitions: int, member: str | None, name: str, stages: list[str]
) -> None:
    """Run the app and its background tasks until SIGTERM, and then commit and exit.

    If `stages` is empty, the app runs every stage.
    """
    functions = [one for one in stage_functions(settings) if one.stage.name in stages or not stages]
    group = "-".join([settings.prefix, *stages])
    processor = Processor(settings, partitions, group, member, functions)
    app = processor.app
    stop = asyncio.Event()
    asyncio.get_running_loop().add_signal_handler(signal.SIGTERM, stop.set)

    async def run_app() -> None:
        with exit_on_error():
            await processor.start()
            await app.wait(stop.wait())  # also returns if a part of Faust crashes
            if not stop.is_set():
                reason = app.crash_reason
                raise ServiceError(describe_error(reason) if reason else "Faust has stopped")

    running = asyncio.create_task(run_app())
    tasks = [asyncio.create_task(guarded(task)) for task in background_tasks.tasks(processor, name)]
    await stop.wait()
    for task in tasks:
        task.cancel()
    await asyncio.wait(tasks, timeout=1)
    with exit_on_error():
        await processor.revoked()
    # Everything is committed. Leave the group, so that other workers take over at once.
    with suppress(TimeoutError):
        await asyncio.wait_for(asyncio.gather(app.stop(), running), _STOP_S)
    os._exit(0)


def main() -> None:
    """Read the settings as one line of JSON from standard input, and run the agents."""
    arguments = json.loads(sys.stdin.readline())
    status_file.attach(arguments["status_file"])
    logs.configure(arguments["log_level"])
    with exit_on_error():
        settings = Settings.model_validate(arguments["settings"])
        gc.freeze()  # otherwise each full collection scans every imported object
        gc.set_threshold(20_000)  # state is made of trees, so there are few cycles to find
        member, name, stages = arguments["member"], arguments["name"], arguments["stages"]
        uvloop.run(_serve(settings, arguments["partitions"], member, name, stages))


if __name__ == "__main__":
    main()
