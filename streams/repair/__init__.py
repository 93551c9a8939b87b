"""Putting a calibration right: looking versions up, and reprocessing a span."""
