"""The baseline: the particle filter of the Udacity course, in vectorised NumPy."""

from __future__ import annotations

import numpy as np

from kidnapped_pf import InitialPose, LandmarkMap, Observation, Odometry, Pose
from kidnapped_pf.core.events import Event
from kidnapped_pf.core.geometry import Array
from kidnapped_pf.core.settings import Settings
from kidnapped_pf.core.timeline.odometry import OdometryTrack
from kidnapped_pf.evaluation.recorder import Track

MOTION_STD = np.array([[0.3], [0.3], [0.01]])  # per step
SENSOR_STD = 0.3


class Textbook:
    """Fixed noise per step, brute-force nearest landmark, resampling on every step."""

    def __init__(self, landmarks: LandmarkMap, start: InitialPose, particles: int = 1000) -> None:
        self._rng = np.random.default_rng(0)
        self._landmarks = landmarks
        self._state = self._rng.multivariate_normal(start.pose, start.covariance, particles).T

    def update(self, step: Array, observation: Observation) -> Array:
        """Move by an (x, y, yaw) step in the vehicle's frame, weigh, resample; return the mean."""
        x, y, yaw = self._state
        cos, sin = np.cos(yaw), np.sin(yaw)
        moved = [
            x + cos * step[0] - sin * step[1],
            y + sin * step[0] + cos * step[1],
            yaw + step[2],
        ]
        x, y, yaw = state = moved + MOTION_STD * self._rng.standard_normal(self._state.shape)

        cos, sin = np.cos(yaw), np.sin(yaw)
        log_weights = np.zeros(len(x))
        for row, (ahead, left) in enumerate(observation.points):
            candidates = self._landmarks.positions
            if observation.ids is not None:
                candidates = candidates[self._landmarks.ids == observation.ids[row]]
            if len(candidates):
                dx = x + cos * ahead - sin * left - candidates[:, :1]
                dy = y + sin * ahead + cos * left - candidates[:, 1:]
                log_weights -= (dx * dx + dy * dy).min(axis=0) / (2 * SENSOR_STD**2)
        weights = np.exp(log_weights - log_weights.max())
        weights /= weights.sum()

        self._state = state[:, self._rng.choice(len(x), len(x), p=weights)]
        return state @ weights


def run_textbook(
    landmarks: LandmarkMap, events: list[Event], start: InitialPose, particles: int
) -> Track:
    """A step is one observation message; between them the mean follows the odometry."""
    baseline, settings = Textbook(landmarks, start, particles), Settings()
    track: OdometryTrack | None = None
    pose, since, now_ns = start.pose, Pose(), start.stamp_ns  # `since`: the motion after `pose`
    rows: dict[int, Pose] = {}
    waiting: list[Observation] = []
    for event in events:
        if isinstance(event, Observation):
            waiting.append(event)
        elif isinstance(event, Odometry) and track is None:
            track = OdometryTrack(event, lambda kind, text: None)
        elif isinstance(event, Odometry) and track and event.stamp_ns > track.end_ns:
            track.add(event, settings)
        if track is None:
            continue
        while waiting and waiting[0].stamp_ns <= track.end_ns:
            seen = waiting.pop(0)
            step = since.compose(track.between(now_ns, seen.stamp_ns).step)
            pose, since, now_ns = (
                Pose(*baseline.update(np.array(step), seen)),
                Pose(),
                seen.stamp_ns,
            )
        since, now_ns = since.compose(track.between(now_ns, track.end_ns).step), track.end_ns
        rows[now_ns] = pose.compose(since)
    return Track(np.array(list(rows)), np.array(list(rows.values())), np.zeros(len(rows)))
