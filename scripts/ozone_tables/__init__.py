"""Rebuilds the tables in models/ozone/tables, and the test scenes that check them.

    pip install '.[tables]'
    python -m scripts.ozone_tables spectrum
    python -m scripts.ozone_tables climatology REFERENCE_DATA
    python -m scripts.ozone_tables scattering
    python -m scripts.ozone_tables sulphate
    python -m scripts.ozone_tables terrain REFERENCE_DATA
    python -m scripts.ozone_tables test-scenes
    python -m scripts.ozone_tables test-channels
    python -m scripts.ozone_tables aerosol

Each step reads the tables before it. docs/retrieval.md credits the sources.
"""
