"""The science, as pure functions: no Kafka, Redis, clock, network or user files."""
