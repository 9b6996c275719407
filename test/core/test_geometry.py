import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from kidnapped_pf.core.frames import Transform, xyzw_to_yaw, yaw_to_xyzw
from kidnapped_pf.core.geometry import Pose, arc, odom_in_map, wrap

poses = st.builds(Pose, st.floats(-1e4, 1e4), st.floats(-1e4, 1e4), st.floats(-3, 3))


def test_a_quarter_circle():
    assert arc(math.pi / 2, math.pi / 2) == pytest.approx((1, 1, math.pi / 2))


@pytest.mark.parametrize("turn", [0, 1e-12, -1e-12, 1e-8, 1e-4])
def test_the_arc_is_smooth_through_zero_yaw_rate(turn):
    assert arc(10, turn) == pytest.approx((10 - 10 * turn**2 / 6, 5 * turn, turn), abs=1e-12)


@given(st.floats(-1e3, 1e3))
def test_wrap_keeps_the_direction(angle):
    assert abs(wrap(angle)) <= math.pi
    assert np.exp(1j * wrap(angle)) == pytest.approx(np.exp(1j * angle))


@given(poses, poses)
def test_step_to_undoes_compose(start, step):
    assert start.step_to(start.compose(step)) == pytest.approx(step, abs=1e-8)


def test_map_to_odom_on_paper():
    base_in_map, base_in_odom = Pose(1, 2, math.pi / 2), Pose(100, 50, 0)
    assert odom_in_map(base_in_map, base_in_odom) == pytest.approx((51, -98, math.pi / 2))


@given(poses, poses)
def test_map_to_odom_closes_the_tree(base_in_map, base_in_odom):
    closed = odom_in_map(base_in_map, base_in_odom).compose(base_in_odom)
    assert closed == pytest.approx(base_in_map, abs=1e-8)


@given(st.floats(-3, 3), st.floats(0.01, 100))
def test_yaw_survives_a_quaternion_of_any_length(yaw, length):
    assert xyzw_to_yaw(*(length * q for q in yaw_to_xyzw(yaw))) == pytest.approx(yaw)


def test_a_zero_quaternion_has_no_yaw():
    assert math.isnan(xyzw_to_yaw(0, 0, 0, 0))


def test_a_transform_and_its_inverse():
    mount = Transform.from_rpy(np.array([1.0, 2, 3]), 0.3, -0.2, 1.0)
    points = np.array([[4.0, 5, 6]])
    assert mount.inverse().to_parent(mount.to_parent(points)) == pytest.approx(points)
