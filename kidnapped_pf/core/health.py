"""Whether the pose can be trusted, and if not, why."""

from __future__ import annotations

from dataclasses import dataclass
from enum import Enum


class State(Enum):
    SEARCHING = "searching"
    TRACKING = "tracking"
    AMBIGUOUS = "ambiguous"
    NO_LANDMARKS = "no landmarks in view"
    LOST = "lost"


@dataclass(frozen=True)
class Health:
    """The state, a sentence on it for people, and the figures behind it."""

    state: State
    reason: str
    matched_share: float  # of the detections in about the last ten messages
    effective_sample_size: float
    particles: int
    rivals: int  # other poses that explain the detections as well
    relocalizations: int  # times that a search replaced the pose
    suspects: tuple[int, ...] = ()  # ids of landmarks that are seen away from their place
