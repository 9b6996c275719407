"""A million landmarks, from file to a ready Localizer: `python -m benchmarks.large_map`."""

from __future__ import annotations

import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

from .runs import print_head, print_row

_COUNT = 1_000_000
_RUNS = 3

_OURS = """
from kidnapped_pf import Localizer, load_map
Localizer(load_map(path))
"""
# The least that any program must do: no tolerance, no checks, and no search by id.
_BARE = """
from numpy import loadtxt
from scipy.spatial import cKDTree
cKDTree(loadtxt(path, {options})[:, :2], balanced_tree=False)
"""
# Linux would count our own memory, at the fork, into the child's ru_maxrss.
_MEASURED = """
import sys, time
path = sys.argv[1]
{code}
print(time.process_time(), open("/proc/self/status").read().split("VmHWM:")[1].split()[0])
"""
#: The header, the form of a row, and what loadtxt must be told.
_TABLES = {
    "`x y id`": ("", "%.3f %.3f %d", ""),
    "CSV with a header and six columns": (
        "x,y,id,yaw,height,kind",
        "%.3f,%.3f,%d,%.4f,%.2f,pole",
        "delimiter=',', skiprows=1, usecols=range(4)",
    ),
}


def _write(path: Path, header: str, row: str) -> None:
    rng = np.random.default_rng(0)
    x, y = rng.uniform(0, 20_000, (2, _COUNT))
    columns = x, y, np.arange(1, _COUNT + 1), rng.uniform(-3, 3, _COUNT), rng.uniform(2, 9, _COUNT)
    np.savetxt(path, np.column_stack(columns[: row.count("%")]), row, header=header, comments="")


def _measure(code: str, path: Path) -> tuple[float, float]:
    """CPU seconds and peak megabytes of a fresh process, its imports included."""
    command = [sys.executable, "-c", _MEASURED.format(code=code), str(path)]
    seconds, kilobytes = subprocess.check_output(command, text=True).split()
    return float(seconds), int(kilobytes) / 1024


def report() -> None:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "map.txt"
        for name, (header, row, options) in _TABLES.items():
            _write(path, header, row)
            contestants = _OURS, _BARE.format(options=options)
            runs = [[_measure(code, path) for code in contestants] for _ in range(_RUNS)]
            ours, bare = np.median(runs, axis=0)
            time, memory = ours / bare
            figures = (
                f"{ours[0]:.1f} s of CPU and {ours[1]:.0f} MB: {time:.1f} and {memory:.1f} times "
                "`numpy.loadtxt` and one k-d tree"
            )
            print_row([f"From {_COUNT:,} landmarks as {name} to a ready localizer", figures])


if __name__ == "__main__":
    print_head("What", "Measured")
    report()
