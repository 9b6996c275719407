"""Whether the pose can be trusted, and if not, why."""

from __future__ import annotations

import math
from dataclasses import dataclass
from enum import Enum

from .geometry import NS

_BLIND_AFTER_NS = 2 * NS
_CHANCE_SHARE = 0.1  # of detections that match from a wrong pose
_LOST_ABOVE, _FOUND_BELOW, _MOST_SURPRISE = 8.0, 3.0, 12.0  # log odds
_WRONG_MAP_AFTER = 30  # messages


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


class Monitor:
    """Judges the fit from how many detections match, message by message."""

    def __init__(self) -> None:
        self.lost = False
        self.matched_share = 0.0
        self._messages = 0
        self._usual_share = 0.7
        self._surprise = 0.0
        self._fruitless = 0  # messages with detections since the map last fitted
        self._unusable = 0  # messages in a row that held only unknown ids or far points
        self._seen_ns: int | None = None

    def record(
        self, stamp_ns: int, detections: int, usable: int, matched: int, posed: bool
    ) -> None:
        if not detections:
            return
        self._messages += 1
        self.matched_share += (matched / detections - self.matched_share) / min(self._messages, 10)
        self._unusable = 0 if usable else self._unusable + 1
        if not usable:
            return
        self._seen_ns = stamp_ns
        # A CUSUM test of "matches by chance" against "matches as usual". The usual share is
        # learnt, so that steady clutter is no surprise.
        usual = min(max(self._usual_share, 0.3), 0.95)
        self._surprise += (usable - matched) * math.log((1 - _CHANCE_SHARE) / (1 - usual))
        self._surprise -= matched * math.log(usual / _CHANCE_SHARE)
        self._surprise = min(max(self._surprise, 0.0), _MOST_SURPRISE)
        self.lost = self._surprise > (_FOUND_BELOW if self.lost else _LOST_ABOVE)
        if posed and not self.lost:
            self._usual_share += (matched / usable - self._usual_share) / 20
            self._fruitless = 0
        else:
            self._fruitless += 1

    def judge(self, now_ns: int, posed: bool, ambiguous: bool, recovery: bool) -> tuple[State, str]:
        blind = self._seen_ns is None or now_ns - self._seen_ns > _BLIND_AFTER_NS
        misfit = ""
        if blind and self._unusable > 2:
            misfit = (
                "nothing matches the map: the detections have ids that it lacks or lie beyond "
                "sensor_range; a wrong map is the likely cause"
            )
        elif self._fruitless >= _WRONG_MAP_AFTER and posed and not recovery:
            misfit = "nothing matches, and recovery is off: a wrong map, or the vehicle was moved"
        elif self._fruitless >= _WRONG_MAP_AFTER:
            misfit = (
                "nothing matches the map; a wrong map is the likely cause, "
                "or else the sensor's mount or the noise settings"
            )
        if not posed:
            return State.SEARCHING, misfit or "looking for the pattern of the detections in the map"
        if self.lost:
            return State.LOST, misfit or "nothing matches at this pose; was the vehicle moved?"
        if blind:
            return State.NO_LANDMARKS, misfit or "the pose follows the odometry"
        if ambiguous:
            return State.AMBIGUOUS, "several poses explain the detections equally well"
        return State.TRACKING, "the detections fit the map"
