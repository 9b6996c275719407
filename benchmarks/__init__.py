"""Accuracy, recovery, speed and memory, measured. Run as `python -m benchmarks.NAME`."""

import os

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
