"""Kafka from outside the worker, through kafka-python: topics, ingest and reading."""
