"""Agent state in Redis, stored together with its offsets."""
