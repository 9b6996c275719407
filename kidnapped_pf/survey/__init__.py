"""The batch smoother, and calibration and mapping on top of it; no I/O."""
