"""Local Kafka and Redis servers, and the child processes that run them."""
