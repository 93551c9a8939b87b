"""Rebuilds the tables in models/ozone/tables, and the test scenes that check them.

    pip install '.[tables]'
    python -m scripts.ozone_tables spectrum
    python -m scripts.ozone_tables climatology REFERENCE_DATA
    python -m scripts.ozone_tables scattering
    python -m scripts.ozone_tables test-scenes

Each step reads the tables before it. The sources are:

- ozone cross-sections of Malicet et al. (1995), and the SAO2010 solar spectrum of Chance and
  Kurucz (2010), both as shipped in NCAR's `musica`;
- temperatures from NRLMSIS, through `pymsis`;
- NOAA's merged SBUV version 8 monthly zonal means, and the standard profiles of the Umkehr
  algorithm (ndl303/umkehr, MIT);
- Rayleigh scattering and radiative transfer from SASKTRAN2 (University of Saskatchewan).
"""
