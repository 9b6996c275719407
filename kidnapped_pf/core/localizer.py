"""The Localizer: stamped events in, estimates out. The node and replay are shells round it."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from .errors import Warn, log_warning
from .estimate import Estimate
from .events import Event, InitialPose, Observation, Odometry
from .filter.motion import extrapolate
from .filter.sensor import SensorModel
from .geometry import NS, Array, Pose, as_complex, as_rows
from .health import Health
from .landmarks import LandmarkIndex, LandmarkMap
from .relocalization.belief import Belief
from .relocalization.monitor import Monitor
from .settings import Settings
from .timeline.odometry import OdometryTrack
from .timeline.screening import screen, watch_for_scans
from .timeline.sequencer import Sequencer

_QUIET_NS = NS // 5  # without observations for this long, odometry drives the output
_OUTPUT_PERIOD_NS = NS // 25
_COAST_NS = NS // 2  # without observations, the particles move in steps of this length


@dataclass(frozen=True, eq=False)
class Update:
    """One output. `estimate` is None while there is no pose; its stamps never go back in a run.

    After an observation, `points_in_map` (N, 2) are its detections and `landmark_ids` (N,) what
    they matched, -1 for nothing; both are empty without a pose.
    """

    estimate: Estimate | None
    observation: Observation | None
    points_in_map: Array
    landmark_ids: Array


_NOTHING = np.empty((0, 2)), np.empty(0, dtype=np.int64)


class Localizer:
    """Localizes a vehicle on a map. `warn(kind, text)` hears of dropped input and of leaps."""

    def __init__(
        self, landmarks: LandmarkMap, settings: Settings | None = None, *, warn: Warn = log_warning
    ) -> None:
        self._warn = warn
        self._settings = settings or Settings()
        self._index = LandmarkIndex(landmarks)
        self._sensor = SensorModel(self._index, self._settings)
        self._sequencer = Sequencer(self._settings, warn)
        self._relocalizations = 0
        self._begin_run()

    def feed(self, event: Event) -> list[Update]:
        """Take one event, in the order of arrival, and return the outputs that it led to."""
        usable = screen(event, self._warn)
        updates = []
        for step in self._sequencer.push(usable) if usable else ():
            if isinstance(step, Observation):
                updates.append(self._observe(step))
            elif isinstance(step, Odometry):
                updates += self._follow(step)
            elif isinstance(step, InitialPose):
                self._start_at(step.pose, step.covariance, step.stamp_ns)
            else:
                self._begin_run()
        return updates

    @property
    def stamp_ns(self) -> int | None:
        """The newest stamp that odometry has reached; None before the first."""
        return self._sequencer.track.end_ns if self._sequencer.track else None

    def estimate(self) -> Estimate | None:
        """The pose at `stamp_ns`, or None while there is none."""
        return None if self.stamp_ns is None else self._estimate_at(self.stamp_ns)

    def health(self) -> Health:
        track, tracker = self._sequencer.track, self._belief.filter
        verdict = self._belief.verdict if track else None
        return Health(
            *self._monitor.judge(track.end_ns if track else 0, verdict, self._settings.recovery),
            self._monitor.matched_share,
            tracker.effective_size if tracker else 0.0,
            len(tracker.cloud) if tracker else 0,
            len(verdict.rivals) if verdict else 0,
            self._relocalizations,
        )

    def particles(self, most: int = 1000) -> Array:
        """Up to `most` particles as rows of x, y, yaw in the map frame, rivals included."""
        if (tracker := self._belief.filter) is None:
            return np.empty((0, 3))
        rivals = self._belief.rivals()[: most // 2]
        return np.vstack([tracker.cloud.poses(most - len(rivals)), rivals])

    def forget_pose(self) -> None:
        """Drop the belief and search the whole map."""
        self._belief = Belief(self._index, self._settings, self._warn)
        self._monitor = Monitor()
        self._sensor.forget()

    def configure(self, settings: Settings, landmarks: LandmarkMap | None = None) -> None:
        """Change the settings, and the map if one is given. The belief is kept."""
        self._settings = self._sequencer.settings = settings
        if landmarks is not None:
            self._index = LandmarkIndex(landmarks)
        self._sensor = SensorModel(self._index, settings)
        self._belief.configure(self._index, settings)

    @property
    def _track(self) -> OdometryTrack:
        assert self._sequencer.track, "the sequencer releases nothing before odometry"
        return self._sequencer.track

    def _begin_run(self) -> None:
        self._time_ns = -1  # where the particles are; before the track, the vehicle stands still
        self._output_ns = self._heard_ns = self._odometry_ns = -1
        self.forget_pose()
        s = self._settings
        if s.set_initial_pose:
            deviations = [s.initial_pose_position_std] * 2 + [s.initial_pose_yaw_std]
            start = Pose(s.initial_pose_x, s.initial_pose_y, s.initial_pose_yaw)
            self._start_at(start, np.diag(deviations) ** 2, -1)

    def _start_at(self, pose: Pose, covariance: Array, stamp_ns: int) -> None:
        self.forget_pose()  # reseeds, so that what came before a fix leaves no trace
        self._belief.start(pose, covariance)
        self._time_ns = self._heard_ns = stamp_ns

    def _observe(self, observation: Observation) -> Update:
        track = self._track
        self._heard_ns = track.end_ns
        self._catch_up(observation.stamp_ns)
        seen = observation
        if observation.stamp_ns < self._time_ns:
            seen = _seen_from(observation, track.between(self._time_ns, observation.stamp_ns).step)
        now_ns = max(self._time_ns, observation.stamp_ns)
        motion, self._time_ns = track.between(self._time_ns, now_ns), now_ns

        belief, scan = self._belief, self._sensor.scan(seen)
        leaps = belief.leaps
        ids = self._index.ids[belief.step(motion, scan)]
        matched, verdict = int(np.count_nonzero(ids >= 0)), belief.verdict
        if belief.leaps > leaps:
            self._relocalizations += 1
            self._monitor = Monitor()
            self._sensor.forget()
        watch_for_scans(scan.points, matched, self._index.spacing, self._warn)
        self._sensor.learn(scan, matched if verdict else len(ids))
        fits = verdict is not None and (verdict.is_tracking or 2 * matched > len(ids))
        self._monitor.record(now_ns, len(seen.points), len(ids), matched, fits)
        if belief.filter is None:
            return Update(None, observation, *_NOTHING)

        if len(ids) < len(seen.points):
            ids, usable_ids = np.full(len(seen.points), -1), ids
            ids[scan.rows] = usable_ids
        in_map = as_rows(belief.filter.pose.to_parent(as_complex(seen.points)))
        self._output_ns = now_ns if now_ns >= self._output_ns else track.end_ns
        return Update(self._estimate_at(self._output_ns), observation, in_map, ids)

    def _follow(self, odometry: Odometry) -> list[Update]:
        """Keep the particles and the output going while no observations come."""
        previous_ns, self._odometry_ns = self._odometry_ns, odometry.stamp_ns
        self._heard_ns = max(self._heard_ns, self._track.start_ns)
        # The particles stay a little behind, so that a late observation still finds them there.
        self._catch_up(odometry.stamp_ns - _COAST_NS)
        # Judged by the previous message: this one's observation may be just behind it.
        if (
            self._belief.filter is None
            or previous_ns - self._heard_ns < _QUIET_NS
            or odometry.stamp_ns - self._output_ns < _OUTPUT_PERIOD_NS
        ):
            return []
        self._output_ns = self._track.end_ns
        return [Update(self.estimate(), None, *_NOTHING)]

    def _catch_up(self, stamp_ns: int) -> None:
        """Cover most of a long stretch in steps, since noise follows the curves of the path."""
        self._time_ns = max(self._time_ns, self._track.start_ns)
        step_ns = max(_COAST_NS, (stamp_ns - self._time_ns) // 20)
        steps = (stamp_ns - self._time_ns) / step_ns
        while self._time_ns + step_ns < stamp_ns:
            motion = self._track.between(self._time_ns, self._time_ns + step_ns)
            # What odometry missed is one error, not a new one in each step.
            motion = motion._replace(unseen_distance=motion.unseen_distance * math.sqrt(steps))
            self._time_ns += step_ns
            self._belief.coast(motion)

    def _estimate_at(self, stamp_ns: int) -> Estimate | None:
        if (tracker := self._belief.filter) is None:
            return None
        s = self._settings
        pose, covariance = tracker.pose, tracker.covariance
        if stamp_ns > self._time_ns:
            motion = self._belief.steering.correct(self._track.between(self._time_ns, stamp_ns))
            pose, covariance = extrapolate(pose, covariance, motion, s)
        if s.map_std:
            covariance = covariance + np.diag([s.map_std**2, s.map_std**2, 0.0])
        doubt = self._belief.doubt()
        return Estimate(stamp_ns, pose, covariance if doubt is None else covariance + doubt)


def _seen_from(observation: Observation, then_in_now: Pose) -> Observation:
    """Move detections that came out of order to where the vehicle has got since."""
    origin = then_in_now.to_parent(complex(*observation.origin))
    points = as_rows(then_in_now.to_parent(as_complex(observation.points)))
    return replace(observation, points=points, origin=(origin.real, origin.imag))
