"""Steps that no vehicle can make are ignored, and all others are taken as they are."""

from dataclasses import replace

import numpy as np
import pytest
from timelines import errors_on, odometry, sequenced

from kidnapped_pf import Odometry, Pose
from kidnapped_pf.core.geometry import NS
from kidnapped_pf.sim.faults import Faults
from kidnapped_pf.sim.scenario import simulate


@pytest.mark.parametrize(
    ("rate", "speed", "claim", "count"),
    [
        (20, 0.5, {"speed": 100}, 1),
        (10, 0.5, {"speed": -8}, 1),
        (20, 0.0, {"speed": 30}, 1),
        (50, 1.0, {"lateral_speed": 20}, 10),
        (20, 0.5, {"yaw_rate": 30}, 3),
        (1000, 0.5, {"speed": 100}, 200),
        (10, 25.0, {"speed": 100}, 5),
        (1, 0.5, {"speed": 100}, 1),
    ],
)
def test_a_twist_that_no_vehicle_can_reach(rate, speed, claim, count, warn):
    events = odometry([speed] * 4 * rate, rate)
    sound = sequenced(events).motion
    for i in range(2 * rate, 2 * rate + count):
        events[i] = replace(events[i], **claim)
    motion = sequenced(events, warn).motion
    assert motion.step == pytest.approx(sound.step)
    assert 0 < motion.unseen_distance <= 1.2 * count / rate
    assert warn.kinds == ["odometry_leap"] * count


@pytest.mark.parametrize(
    ("rate", "speed", "yaw_rate", "seconds"),
    [(20, 1, 0.1, 9), (20, 0.5, 0, 1), (5, 0.25, 0, 2), (200, 5, 0.1, 0.5), (10, 0, 0.5, 1)],
)
@pytest.mark.parametrize("lands_on_zero", [True, False])
def test_a_pose_that_resets(rate, speed, yaw_rate, seconds, lands_on_zero, warn):
    events = odometry([speed] * round(seconds * rate + rate), rate, yaw_rate)
    at = round(seconds * rate)
    origin = events[at - (not lands_on_zero)].pose
    reset = events[:at] + [replace(e, pose=origin.step_to(e.pose)) for e in events[at:]]
    motion = sequenced(reset, warn, use_odometry_pose=True).motion
    assert motion.step == pytest.approx(events[-1].pose, abs=0.01)
    assert warn.kinds == ["odometry_leap"]


def test_a_pose_that_leaps_away_and_back(warn):
    events = odometry([1] * 60, 20)
    events[30:33] = [replace(e, pose=Pose(40, -3, 1).compose(e.pose)) for e in events[30:33]]
    motion = sequenced(events, warn, use_odometry_pose=True).motion
    assert motion.step == pytest.approx(events[-1].pose, abs=0.01)
    assert warn.kinds == ["odometry_leap"] * 2


def test_a_driver_that_restarts_from_zero_leaves_doubt_and_no_leap(warn):
    before, after = odometry([1] * 180, 20), odometry([1] * 20, 20, start_ns=114 * NS)
    motion = sequenced(before + after, warn, use_odometry_pose=True).motion
    assert motion.step.x == pytest.approx(10, abs=0.1)
    assert motion.unseen_distance == pytest.approx(5, abs=0.1)


@pytest.mark.parametrize("use_pose", [False, True])
@pytest.mark.parametrize(
    ("rate", "speeds"),
    [
        (10, [30] * 20),
        (10, [0] * 30 + [10] * 10),
        (100, [0, 1.5, -1.5, 0.1, 3] * 20),
        (10, [10] * 10 + [0, 10, 20, 10] * 4),  # glitches of a metre
        (1000, np.linspace(0, 20, 2000)),
    ],
)
def test_sound_drives_are_untouched(rate, speeds, use_pose, warn):
    events = odometry(speeds, rate, 0.2)
    motion = sequenced(events, warn, use_odometry_pose=use_pose).motion
    assert motion.step == pytest.approx(events[-1].pose)
    assert not motion.unseen_distance
    assert not warn


@pytest.mark.parametrize(("rate", "every"), [(10, 1), (50, 1), (1000, 1), (200, 20)])
def test_poses_whose_stamps_jitter_or_that_advance_in_stairs(rate, every, warn):
    events, rng = odometry([15] * 2 * rate, rate), np.random.default_rng(0)
    jittery = [
        Odometry(e.stamp_ns + int(rng.integers(NS // rate)), 0, 0, pose=events[i - i % every].pose)
        for i, e in enumerate(events)
    ]
    assert sequenced(jittery, warn, use_odometry_pose=True).motion.step == pytest.approx(
        events[-1].pose
    )
    assert not warn


def test_100_m_s_in_the_corridor():
    drive = simulate("corridor", faults=Faults(at=6, speed_spike=100), seconds=10)
    assert max(errors_on(drive, drive.events)) < 0.3


def test_a_reset_after_9_m_in_the_room():
    drive = simulate("room", faults=Faults(at=18, odometry_reset=True), seconds=22)
    assert max(errors_on(drive, drive.events, use_odometry_pose=True)) < 0.2
