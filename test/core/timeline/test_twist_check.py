"""The warning that the odometry's twist and its pose disagree."""

import cmath
from dataclasses import replace

import numpy as np
import pytest
from timelines import odometry, sequenced

from kidnapped_pf import Pose


def in_odom_frame(event):
    velocity = cmath.rect(event.speed, event.pose.yaw)
    return replace(event, speed=velocity.real, lateral_speed=velocity.imag)


@pytest.mark.parametrize(
    ("rate", "speed", "yaw_rate", "heading"),
    [(20, 0.5, 0.1, 0), (100, 0.1, 0, 0.3), (10, 10, 0, 3), (5, -1, 0.3, -1)],
)
@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (in_odom_frame, "odom frame"),
        (lambda e: replace(e, speed=0, yaw_rate=0), "is zero"),
        (lambda e: replace(e, speed=0, lateral_speed=-e.speed), "leads elsewhere"),
    ],
)
def test_a_wrong_twist_is_named(rate, speed, yaw_rate, heading, spoil, cause, warn):
    events = odometry([speed] * 8 * rate, rate, yaw_rate, origin=Pose(5, 5, heading))
    sequenced(map(spoil, events), warn)
    assert cause in warn.text
    assert "use_odometry_pose" in warn.text


SOUND = {
    "always zero": lambda i, e, rng: replace(e, pose=Pose()),
    "skid steering": lambda i, e, rng: replace(e, yaw_rate=2 * e.yaw_rate, speed=1.2 * e.speed),
    "a gyro that drifts": lambda i, e, rng: replace(
        e, pose=e.pose._replace(yaw=e.pose.yaw + i / 2000)
    ),
    "corrections": lambda i, e, rng: replace(e, pose=Pose(0, i // 300 / 2, 0).compose(e.pose)),
    "noise": lambda i, e, rng: replace(e, pose=e.pose.compose(Pose(*rng.normal(0, 0.01, 3)))),
}


@pytest.mark.parametrize("kind", SOUND)
@pytest.mark.parametrize(("speed", "yaw_rate"), [(0, 0), (0, 0.5), (0.5, 0.2), (3, 0)])
def test_sound_odometry_is_not(kind, speed, yaw_rate, warn):
    events, rng = odometry([speed] * 1200, 20, yaw_rate), np.random.default_rng(0)
    sequenced([SOUND[kind](i, event, rng) for i, event in enumerate(events)], warn)
    assert not warn
