"""Trends in percent a decade, with error bars that include the uncertainty of the calibration.

`from_tables` and `zonal` choose and screen a series, `predictors` adds terms to it, and `fitting`
fits it by `record` and `regression`.

"The 1990 paper" is Frederick, Niu and Hilsenrath (1990), "An approach to the detection of long-term
trends in upper stratospheric ozone from space". "LOTUS" is the regression model of SPARC's ozone
trends activity, as in its package `LOTUS-regression`.

All times are in milliseconds since 1970, UTC.
"""
