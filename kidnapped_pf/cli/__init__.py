"""The kidnapped-pf command, one module per subcommand."""

import os

# The filter's arrays are too small to gain from threads. This must come before NumPy loads.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
