"""A drive as a localizer gets it, with its map and the truth to score it by."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

from ..core.events import Event
from ..core.geometry import NS, Array, Pose
from ..core.landmarks import LandmarkMap
from ..formats.bags.writer import Truth


@dataclass(frozen=True)
class Recording:
    name: str
    profile: str | None  # None: the default settings
    landmarks: LandmarkMap
    events: list[Event]
    truth: Array  # (N, 4) seconds, x, y, yaw
    fault_at: float | None = None  # when faults strike, if any, on the clock of `truth`
    misplaced: tuple[int, ...] = ()  # ids of the landmarks that were moved or swapped
    missing: tuple[int, ...] = ()

    def records(self) -> Iterator[Event | Truth]:
        truth = [Truth(round(t * NS), Pose(*pose)) for t, *pose in self.truth.tolist()]
        return iter(sorted([*self.events, *truth], key=lambda record: record.stamp_ns))
