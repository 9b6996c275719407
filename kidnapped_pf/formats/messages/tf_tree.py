"""The transforms of a bag. The live node uses tf2 instead."""

from __future__ import annotations

import bisect
from dataclasses import dataclass, field
from typing import Any

from scipy.spatial.transform import Rotation

from ...core.errors import Warn, printable
from ...core.frames import IDENTITY, Transform
from ...core.geometry import NS
from .fields import frame_name, stamp_of, transform_of
from .tags import tag_id

_HISTORY_NS = 10 * NS  # as tf2 keeps
_MAX_SAMPLES = 10_000
_MAX_FRAMES = 10_000


@dataclass
class _Link:
    parent: str
    static: bool
    stamps: list[int] = field(default_factory=list)
    transforms: list[Any] = field(default_factory=list)  # converted when asked for; few ever are


class TfTree:
    def __init__(self, warn: Warn) -> None:
        self._warn = warn
        self._links: dict[str, _Link] = {}

    def add(self, message: Any, static: bool) -> None:
        """Take a tf2_msgs/TFMessage. Tags that were seen are no part of the robot."""
        for stamped in message.transforms:
            child, parent = frame_name(stamped.child_frame_id), frame_name(stamped.header.frame_id)
            if not static and tag_id(child) is not None:
                continue
            stamp_ns = stamp_of(stamped)
            link = self._links.get(child)
            if link is None and len(self._links) >= _MAX_FRAMES:
                continue
            if not link or static or link.parent != parent or link.stamps[0] - stamp_ns > NS:
                link = self._links[child] = _Link(parent, static)  # new, or time went back
            at = bisect.bisect(link.stamps, stamp_ns)
            link.stamps.insert(at, stamp_ns)
            link.transforms.insert(at, stamped.transform)
            if link.stamps[0] < stamp_ns - _HISTORY_NS or len(link.stamps) > _MAX_SAMPLES:
                del link.stamps[0], link.transforms[0]

    def lookup(self, target: str, source: str, stamp_ns: int) -> Transform | None:
        """The pose of `source` in `target` at a stamp, or at the latest for stamp 0."""
        up, down = self._ancestry(frame_name(source)), self._ancestry(frame_name(target))
        common = next((frame for frame in up if frame in down), None)
        if common is None:
            return None
        source_in_common = self._chain(up[: up.index(common)], stamp_ns)
        target_in_common = self._chain(down[: down.index(common)], stamp_ns)
        if source_in_common is None or target_in_common is None:
            return None
        return target_in_common.inverse().compose(source_in_common)

    def _ancestry(self, frame: str) -> list[str]:
        frames = [frame]
        while frames[-1] in self._links and self._links[frames[-1]].parent not in frames:
            frames.append(self._links[frames[-1]].parent)
        return frames

    def _chain(self, frames: list[str], stamp_ns: int) -> Transform | None:
        total = IDENTITY
        for frame in frames:
            if (step := self._at(frame, stamp_ns)) is None:
                return None
            total = step.compose(total)
        return total

    def _at(self, frame: str, stamp_ns: int) -> Transform | None:
        link = self._links[frame]
        if link.static or not stamp_ns:
            stamp_ns = link.stamps[-1]
        if not link.stamps[0] <= stamp_ns <= link.stamps[-1]:
            return None
        after = bisect.bisect_left(link.stamps, stamp_ns)
        before = after - (link.stamps[after] != stamp_ns)
        a, b = transform_of(link.transforms[before]), transform_of(link.transforms[after])
        if a is None or b is None:
            self._warn("bad_transform", f"a broken transform to '{printable(frame)}' was dropped")
            return None
        if before == after:
            return a
        share = (stamp_ns - link.stamps[before]) / (link.stamps[after] - link.stamps[before])
        turn = Rotation.from_matrix(a.rotation.T @ b.rotation).as_rotvec()
        return Transform(
            a.rotation @ Rotation.from_rotvec(share * turn).as_matrix(),
            a.translation + share * (b.translation - a.translation),
        )
