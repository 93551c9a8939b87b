"""A simulated mission, with the truth behind it."""
