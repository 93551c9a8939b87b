"""One record of monthly zonal mean ozone from several instruments. See docs/record.md.

`sampling` averages an instrument's days, `offsets` ties instruments together where they overlap,
`modes` shortens the joint fit's covariance, and `record` does the merging.
"""
