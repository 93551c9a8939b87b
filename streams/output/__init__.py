"""The output folder: tables, netCDF maps and the report."""
