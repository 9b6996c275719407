"""The filter and everything it needs: NumPy and SciPy only, no I/O and no clock."""
