"""Self-calibration, after Taylor, McPeters and Bhartia. It needs no reference instrument."""
