"""Odometry of a frame other than the base, which stands at (3, 4) and faces along y."""

import math

import numpy as np
import pytest
from bag_messages import detections, header, new, pose, tf

from kidnapped_pf import Settings
from kidnapped_pf.formats.messages.intake import Intake
from kidnapped_pf.formats.messages.tf_tree import TfTree

HALF = math.sqrt(0.5)
LEVEL, LEFT = (0, 0, 0, 1), (0, 0, HALF, HALF)
# The mount; then the child's pose and twist while the base makes 1 m/s and 0.4 rad/s.
CHILDREN = {
    "ahead": ((0.5, 0, 0), LEVEL, (3, 4.5, 0, LEFT), (1, 0.2, 0), (0, 0, 0.4)),
    "aside, turned": ((0, 0.5, 0), LEFT, (2.5, 4, 0, (0, 0, 1, 0)), (0, -0.8, 0), (0, 0, 0.4)),
    "upside down": (
        (0, 0, 1),
        (1, 0, 0, 0),
        (3, 4, 1, (HALF, HALF, 0, 0)),
        (1, 0, 0),
        (0, 0, -0.4),
    ),
    "optical": (
        (0.5, 0, 1),
        (-0.5, 0.5, -0.5, 0.5),
        (3, 4.5, 1, (-HALF, 0, 0, HALF)),
        (-0.2, 0, 1),
        (0, -0.4, 0),
    ),
}


def odometry(child, place, linear, angular, seconds=1.0):
    twist = new("Twist", new("Vector3", *linear), new("Vector3", *angular))
    return new(
        "nav_msgs/Odometry",
        header("odom", seconds),
        child,
        new("PoseWithCovariance", pose(*place), np.zeros(36)),
        new("TwistWithCovariance", twist, np.zeros(36)),
    )


@pytest.mark.parametrize("child", CHILDREN)
def test_twist_and_pose_become_those_of_the_base(child, warn):
    shift, xyzw, *message = CHILDREN[child]
    tree = TfTree(warn)
    tree.add(tf("base_link", "tracker", shift, xyzw), static=True)
    (event,) = Intake(Settings(), tree.lookup, warn).odometry(odometry("/tracker", *message))
    assert (event.speed, event.lateral_speed, event.yaw_rate) == pytest.approx((1, 0, 0.4))
    assert event.pose == pytest.approx((3, 4, math.pi / 2))


def test_a_child_is_the_base_until_it_has_a_transform(warn):
    tree = TfTree(warn)
    intake, message = Intake(Settings(), tree.lookup, warn), CHILDREN["ahead"][2:]
    (event,) = intake.odometry(odometry("base_footprint", *message))
    assert (event.speed, event.lateral_speed, event.pose.y) == (1, 0.2, 4.5)
    tree.add(tf("base_footprint", "base_link", (-0.5, 0, 0.1)), static=True)
    (event,) = intake.odometry(odometry("base_footprint", *message))
    assert (event.speed, event.lateral_speed, event.pose.y) == pytest.approx((1, 0, 4))
    assert not warn


def test_odometry_an_hour_ahead_drops_no_detections_that_wait_for_a_transform(warn):
    tree = TfTree(warn)
    intake = Intake(Settings(), tree.lookup, warn)
    intake.detections(detections("head", (1, 0)))
    intake.odometry(odometry("base_link", *CHILDREN["ahead"][2:], seconds=3601))
    tree.add(tf("base_link", "head", (0, 0, 0), seconds=1), static=False)
    assert len(intake.retry()) == 1
