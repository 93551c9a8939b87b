"""Drift correction from SSBUV, after Frederick, Niu and Hilsenrath (1990)."""
