"""How long a localizer claimed to be tracking, and how long that claim was false."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from kidnapped_pf import Odometry, State
from kidnapped_pf.core.geometry import NS
from kidnapped_pf.evaluation.metrics import compare
from kidnapped_pf.evaluation.recorder import STATES, Track
from kidnapped_pf.sim.recording import Recording

_FAR = 1.0  # m
_DEVIATIONS = 5.0  # Mahalanobis distance of the position


@dataclass(frozen=True)
class Claims:
    """Seconds. `total` includes the time without a pose, but not the gaps in the truth."""

    total: float = 0.0
    tracking: float = 0.0
    wrong: float = 0.0  # tracking, yet off by more than both _FAR and _DEVIATIONS

    def __add__(self, other: Claims) -> Claims:
        return Claims(
            self.total + other.total, self.tracking + other.tracking, self.wrong + other.wrong
        )

    @property
    def wrong_share(self) -> float:
        return self.wrong / self.total


def claims_of(track: Track, recording: Recording) -> Claims:
    """Each row stands for the time since the odometry message before it."""
    ticks = np.unique([e.stamp_ns for e in recording.events if isinstance(e, Odometry)])
    spans = np.diff(ticks, prepend=ticks[0]) / NS
    lasts = spans[ticks.searchsorted(track.stamps_ns).clip(max=len(ticks) - 1)]
    errors = compare(track, recording.truth)
    assert track.states is not None
    deviations = np.sqrt(errors.squared_deviations)
    tracking = track.states[errors.rows] == STATES.index(State.TRACKING)
    wrong = tracking & (errors.distances > _FAR) & (deviations > _DEVIATIONS)
    scored = lasts[errors.rows]
    total = spans.sum() - lasts.sum() + scored.sum()
    return Claims(float(total), float(scored[tracking].sum()), float(scored[wrong].sum()))
