"""Trends, after Frederick, Niu and Hilsenrath (1990), with the calibration in their error bars."""
