"""The papers' simulation studies, run through the same code as real data."""
