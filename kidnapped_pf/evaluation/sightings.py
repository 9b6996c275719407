"""Keeps a bounded sample of a replay's detections, for the report."""

from __future__ import annotations

import numpy as np

from ..core.events import POSITION
from ..core.geometry import Array
from ..core.localizer import Update

MOST_SIGHTINGS = 10_000


class Sightings:
    """Every detection has the same chance to be kept, however long the run (algorithm R)."""

    def __init__(self) -> None:
        self._rows = np.empty((MOST_SIGHTINGS, 3))
        self._count = 0
        self._rng = np.random.default_rng(0)

    def note(self, update: Update) -> None:
        if update.observation is None or update.observation.measures != POSITION:
            return  # a range or a bearing alone has no place on the map
        rows = np.column_stack([update.points_in_map, update.landmark_ids >= 0])
        numbers = self._count + np.arange(len(rows))
        self._count += len(rows)
        drawn = (self._rng.random(len(rows)) * (numbers + 1)).astype(int)
        slots = np.where(numbers < MOST_SIGHTINGS, numbers, drawn)
        kept = slots < MOST_SIGHTINGS
        self._rows[slots[kept]] = rows[kept]

    def rows(self) -> Array:
        """(M, 3): x and y in the map, and 1 if it matched a landmark."""
        return self._rows[: self._count].copy()
