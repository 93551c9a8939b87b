"""Reads the inputs of a trend, and writes the trends of every zone.

Choosing, screening and fitting a series is in `sbuv.models.trend`.
"""
