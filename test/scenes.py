"""Small simulated drives whose truth is known."""

import numpy as np

from kidnapped_pf import InitialPose, LandmarkMap, Localizer, Observation, Odometry, Pose, Settings
from kidnapped_pf.core.geometry import NS, arc, as_rows

START = 100 * NS


def scattered(seed=0, count=300, side=300.0):
    return LandmarkMap(np.random.default_rng(seed).uniform(-side / 2, side / 2, (count, 2)))


def fix(pose=(0.0, 0.0, 0.0), std=(0.3, 0.3, 0.02), stamp_ns=START):
    return InitialPose(stamp_ns, Pose(*pose), np.diag(std) ** 2)


class Vehicle:
    """Makes the events of a drive, and keeps the true pose at each stamp."""

    def __init__(self, landmarks, pose=(0.0, 0.0, 0.0), reach=40.0, noise=0.1, seed=0, now=START):
        self.landmarks, self.reach, self.noise = landmarks, reach, noise
        self.pose, self.now = Pose(*pose), now
        self.rng = np.random.default_rng(seed)
        self.truth = {now: self.pose}

    def start(self, **options):
        return [fix(self.pose, stamp_ns=self.now, **options), Odometry(self.now, 0.0, 0.0)]

    def look(self, ids=False, most=None):
        points = self.pose.to_local(self.landmarks.positions @ [1, 1j])
        rows = np.flatnonzero(np.abs(points) < self.reach)
        rows = self.rng.permutation(rows)[:most]
        seen = as_rows(points[rows]) + self.rng.normal(0, self.noise, (len(rows), 2))
        return Observation(self.now, seen, self.landmarks.ids[rows] if ids else None)

    def drive(self, seconds, speed=5.0, yaw_rate=0.1, rate=10, every=1, **looking):
        """Odometry at `rate`, and an observation with each `every`-th message; 0 for none."""
        events = []
        for step in range(1, round(seconds * rate) + 1):
            self.now += NS // rate
            self.pose = self.truth[self.now] = self.pose.compose(arc(speed / rate, yaw_rate / rate))
            events.append(Odometry(self.now, speed, yaw_rate))
            if every and step % every == 0:
                events.append(self.look(**looking))
        return events

    def error(self, estimate):
        return abs(estimate.pose.position - self.truth[estimate.stamp_ns].position)


def localizer_on(landmarks, warn=lambda kind, text: None, **settings):
    return Localizer(landmarks, Settings(**settings), warn=warn)


def run(localizer, events):
    """The estimates that the events lead to."""
    return [u.estimate for event in events for u in localizer.feed(event) if u.estimate]


def spread(estimate):
    return np.sqrt(estimate.covariance.diagonal())
