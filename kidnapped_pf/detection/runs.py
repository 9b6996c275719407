"""Runs of neighbouring returns, measured all at once."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..core.geometry import Array


@dataclass(frozen=True, eq=False)
class Runs:
    """K runs that share out M values: each run's `first` and `last`, and each value's `run`."""

    first: Array
    last: Array
    run: Array

    @classmethod
    def cut_at(cls, cuts: Array) -> Runs:
        """`cuts` is (M - 1,): whether a run ends between a value and the next."""
        starts = np.concatenate([[True], cuts])
        first = np.flatnonzero(starts)
        return cls(first, np.concatenate([first[1:] - 1, [len(cuts)]]), starts.cumsum() - 1)

    @property
    def counts(self) -> Array:
        return self.last - self.first + 1

    def bounds(self, values: Array) -> tuple[Array, Array]:
        return np.minimum.reduceat(values, self.first), np.maximum.reduceat(values, self.first)

    def means(self, values: Array) -> Array:
        return np.add.reduceat(values, self.first) / self.counts

    def medians(self, values: Array) -> Array:
        offsets = self.run * (values.max() - values.min() + 1)  # so that one sort serves all runs
        ordered = np.sort(values + offsets) - offsets
        ends = self.first + self.last
        return 0.5 * (ordered[ends // 2] + ordered[(ends + 1) // 2])
