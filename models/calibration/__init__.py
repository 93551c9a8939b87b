"""Onboard calibration, after Frederick, Cebula and Heath (1986)."""
