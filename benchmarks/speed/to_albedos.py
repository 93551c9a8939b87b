"""The worker's process as it is, without the agents that come after the albedos."""

from sbuv.streams.agents import app, worker

worker.steps = lambda settings: app.steps(settings)[:1]
worker.main()
