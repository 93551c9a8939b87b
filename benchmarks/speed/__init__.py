"""Speed on Apache Kafka, beside other programs: python -m benchmarks.speed [PART...]."""
