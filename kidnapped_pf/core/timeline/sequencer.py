"""Puts events in the order of their stamps, whatever the order in which they arrive."""

from __future__ import annotations

import bisect
from collections import deque
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..errors import Warn
from ..events import Event, InitialPose, Observation, Odometry
from ..geometry import NS
from ..settings import Settings
from .odometry import HISTORY_NS, OdometryTrack
from .screening import has_sane_twist

_REORDERING_NS = NS // 2  # odometry that goes back by less is late, not a new run
_MAX_WAITING = 512
_MAX_RECENT = 32


class Restart:
    """Time went back, as when a bag loops: what was known no longer holds."""


Step = Event | Restart


class _Waiting(NamedTuple):
    event: Observation | InitialPose
    odometry_ns: int | None  # the odometry's stamp when the event arrived


class Sequencer:
    """Holds each observation and fix until `track` reaches its stamp."""

    def __init__(self, settings: Settings, warn: Warn) -> None:
        self.settings = settings
        self.track: OdometryTrack | None = None
        self._warn = warn
        self._waiting: list[_Waiting] = []
        self._recent: deque[Observation] = deque(maxlen=_MAX_RECENT)
        self._newest_ns = -1
        self._fix: InitialPose | None = None
        # Events from another time. They belong to the next run if odometry follows them there.
        self._strays: deque[Observation | InitialPose] = deque(maxlen=8)
        self._stray_odometry: Odometry | None = None

    @property
    def _timeout_ns(self) -> int:
        return round(self.settings.odometry_timeout * NS)

    def push(self, event: Event) -> Iterator[Step]:
        """Take an event; yield what can be acted on now, in order."""
        if isinstance(event, Odometry):
            yield from self._push_odometry(event)
            return
        if isinstance(event, Observation):
            self._push_observation(event)
        else:
            self._push_fix(event)
        yield from self._release()

    def _push_odometry(self, odometry: Odometry) -> Iterator[Step]:
        if self.settings.use_odometry_pose:
            if odometry.pose is None:
                self._warn("no_odometry_pose", "use_odometry_pose is set, but a pose is missing")
                return
            odometry = replace(odometry, speed=0.0, lateral_speed=0.0, yaw_rate=0.0)
        if not has_sane_twist(odometry, self._warn) or self._is_unstamped(odometry):
            return
        track = self.track
        ahead_ns = odometry.stamp_ns - track.latest.stamp_ns if track else 0
        if track is None or (track.latest.stamp_ns == 0 and ahead_ns > self._timeout_ns):
            self.track = OdometryTrack(odometry, self._warn)
            self._adopt_strays(odometry.stamp_ns)
        elif ahead_ns > 0:
            self._stray_odometry = None
            if ahead_ns > self._timeout_ns:
                self._warn_of_silence(ahead_ns)
                self._adopt_strays(odometry.stamp_ns)
            track.add(odometry, self.settings)
        else:
            if ahead_ns < -_REORDERING_NS:
                yield from self._go_back(odometry, -ahead_ns)
            return
        if self._waiting:
            yield from self._release()
            self._drop_unreachable(odometry.stamp_ns)
        yield odometry

    def _go_back(self, odometry: Odometry, by_ns: int) -> Iterator[Step]:
        """One old message is a straggler. Two in sequence are a new run."""
        first, self._stray_odometry = self._stray_odometry, odometry
        if first is None or not 0 < odometry.stamp_ns - first.stamp_ns <= self._timeout_ns:
            return
        self._warn("time_reset", f"time went back by {by_ns / NS:.1f} s: reset for a new run")
        self.track = self._stray_odometry = self._fix = None
        self._waiting.clear()
        self._recent.clear()
        self._newest_ns = -1
        yield Restart()
        yield from self._push_odometry(first)
        yield from self._push_odometry(odometry)

    def _adopt_strays(self, now_ns: int) -> None:
        for stray in self._strays:
            # A fix may well come some seconds before the odometry starts.
            lead_ns = HISTORY_NS if isinstance(stray, InitialPose) else _REORDERING_NS
            if -lead_ns <= stray.stamp_ns - now_ns <= self._timeout_ns:
                self._hold(stray)
        self._strays.clear()

    def _push_observation(self, observation: Observation) -> None:
        if self._is_unstamped(observation):
            return
        stamp_ns, track = observation.stamp_ns, self.track
        if track and stamp_ns < track.end_ns - _REORDERING_NS:
            self._strays.append(observation)
            if stamp_ns < max(track.end_ns - HISTORY_NS, track.start_ns - self._timeout_ns):
                self._warn_of_clocks(stamp_ns - track.end_ns)
                return
            if stamp_ns < self._newest_ns - self._timeout_ns or self._stray_odometry:
                return  # a straggler, or the start of the next run
        if stamp_ns <= self._newest_ns or self._waiting:
            known = [*self._recent, *(waiting.event for waiting in self._waiting)]
            if any(_same(observation, other) for other in known):
                return
        self._hold(observation)
        if track and stamp_ns > track.end_ns and self._odometry_stopped(track, stamp_ns):
            self._warn_of_silence(stamp_ns - track.latest.stamp_ns)
            track.skip_to(stamp_ns)

    def _odometry_stopped(self, track: OdometryTrack, stamp_ns: int) -> bool:
        """Whether observations have gone on for a whole timeout with no odometry between."""
        if track.end_ns > track.latest.stamp_ns and stamp_ns - track.end_ns <= self._timeout_ns:
            return True
        alone = [w.event.stamp_ns for w in self._waiting if w.odometry_ns == track.latest.stamp_ns]
        return len(alone) > 2 and alone[-2] - alone[0] >= self._timeout_ns

    def _push_fix(self, fix: InitialPose) -> None:
        if self.track is None:
            self._waiting = [w for w in self._waiting if isinstance(w.event, Observation)]
            self._strays.clear()
            self._hold(fix)
            return
        now_ns = self.track.end_ns
        if fix.stamp_ns < now_ns - _REORDERING_NS or fix.stamp_ns > now_ns + self._timeout_ns:
            self._strays.append(fix)
        if fix.stamp_ns and self._fix and _same(fix, self._fix):
            return
        self._fix = fix
        if not fix.stamp_ns or not -HISTORY_NS <= fix.stamp_ns - now_ns <= self._timeout_ns:
            fix = replace(fix, stamp_ns=now_ns)  # RViz, for one, may stamp by another clock
        self._hold(fix)
        # Observations that overtook the fix are used again, as if they had come after it.
        while self._recent and self._recent[-1].stamp_ns >= fix.stamp_ns:
            self._hold(self._recent.pop())

    def _hold(self, event: Observation | InitialPose) -> None:
        entry = _Waiting(event, self.track.latest.stamp_ns if self.track else None)
        bisect.insort(self._waiting, entry, key=_order)
        if len(self._waiting) > _MAX_WAITING:
            del self._waiting[isinstance(self._waiting[0].event, InitialPose)]

    def _release(self) -> Iterator[Step]:
        track = self.track
        while track and self._waiting and self._waiting[0].event.stamp_ns <= track.end_ns:
            event = self._waiting.pop(0).event
            if isinstance(event, Observation):
                if event.stamp_ns < track.start_ns - _REORDERING_NS:
                    continue  # nothing tells how the vehicle has moved since
                self._recent.append(event)
                self._newest_ns = max(self._newest_ns, event.stamp_ns)
            yield event

    def _drop_unreachable(self, now_ns: int) -> None:
        """Give up on events that odometry, though it flows, does not catch up with."""
        waiting, self._waiting = self._waiting, []
        for event, since_ns in waiting:
            ahead_ns = event.stamp_ns - now_ns
            since_ns = now_ns if since_ns is None else since_ns
            if ahead_ns > self._timeout_ns and isinstance(event, InitialPose):
                self._hold(replace(event, stamp_ns=now_ns))
            elif ahead_ns > self._timeout_ns and now_ns - since_ns > self._timeout_ns:
                self._warn_of_clocks(ahead_ns)
            else:
                bisect.insort(self._waiting, _Waiting(event, since_ns), key=_order)

    def _is_unstamped(self, event: Event) -> bool:
        """Zero is a real stamp only at the start of a clock that begins there."""
        if event.stamp_ns > 0 or (event.stamp_ns == 0 and not (self.track and self.track.end_ns)):
            return False
        self._warn(
            "zero_stamp", f"a message with a zero stamp was dropped ({type(event).__name__})"
        )
        return True

    def _warn_of_silence(self, silent_ns: int) -> None:
        self._warn(
            "odometry_gap",
            f"no odometry for {silent_ns / NS:.1f} s (odometry_timeout is "
            f"{self.settings.odometry_timeout:g} s); the pose rests on the detections alone",
        )

    def _warn_of_clocks(self, ahead_ns: int) -> None:
        self._warn(
            "observation_clock",
            f"detections stamped {abs(ahead_ns) / NS:.1f} s {'after' if ahead_ns > 0 else 'before'}"
            " the odometry were dropped; are the two on the same clock?",
        )


def _order(waiting: _Waiting) -> tuple[int, bool]:
    return waiting.event.stamp_ns, isinstance(waiting.event, Observation)


def _same(a: Observation | InitialPose, b: Observation | InitialPose) -> bool:
    return (
        a.stamp_ns == b.stamp_ns
        and type(a) is type(b)
        and all(np.array_equal(value, vars(b)[name]) for name, value in vars(a).items())
    )
