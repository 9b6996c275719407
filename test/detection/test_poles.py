"""Poles in ray-cast scans."""

import math
from dataclasses import replace

import numpy as np
import pytest
from ray_caster import LIDARS, PLAIN, RING, ROOM, Lidar, assert_found, found, outline

POLES = [(centre, 0.05, PLAIN) for centre in RING]


@pytest.mark.parametrize("lidar", LIDARS.values(), ids=LIDARS)
@pytest.mark.parametrize("walls", [ROOM, []], ids=["room", "open"])
@pytest.mark.parametrize("radius", [0.05, 0.2])
def test_every_kind_of_lidar_finds_the_axes(lidar, walls, radius):
    scan = lidar.scan([(centre, radius, PLAIN) for centre in RING], walls)
    assert_found(found(scan, "poles", pole_radius=radius), RING, 0.01 + 1.5 * lidar.noise)


@pytest.mark.parametrize("lidar", LIDARS.values(), ids=LIDARS)
def test_walls_corners_and_things_of_another_size_are_no_poles(lidar):
    box, grazing = outline(2, 2.5 + 0.5j, 3, 2.5 - 0.5j), outline(0.3j + 1, 0.3j + 2)
    alcove = outline(-2 + 0.05j, -2 + 2j) + outline(-2 - 0.05j, -2 - 2j)  # a slit of a pole's width
    others = [(2j, 0.15, PLAIN), (-0.5j, 0.008, PLAIN)]
    for seed in range(5):
        assert not len(
            found(lidar.scan(others, ROOM + box + grazing + alcove, seed=seed), "poles")
        ), seed


@pytest.mark.parametrize("first", [0, -math.pi])
@pytest.mark.parametrize("span", [math.tau, -math.tau, math.tau * 1000 / 999])
@pytest.mark.parametrize("yaw_rate", [0, 1.5])
def test_a_pole_on_the_seam_is_found_once(first, span, yaw_rate):
    centre = 1.5 * np.exp(1j * first)
    yaw_rate = math.copysign(yaw_rate, span)  # with the mirror, so that the seam is seen twice
    scan = Lidar(first=first, span=span).scan([(centre, 0.05, PLAIN)], yaw_rate=yaw_rate)
    assert_found(found(scan, "poles", 0, yaw_rate), [centre], 0.02)


@pytest.mark.parametrize("span", [math.tau, -math.tau])
@pytest.mark.parametrize(("velocity", "yaw_rate"), [(2, 0), (0, 3), (1 - 1j, -2)])
def test_motion_during_the_sweep_is_undone(span, velocity, yaw_rate):
    scan = Lidar(span=span).scan(POLES, ROOM, velocity, yaw_rate)
    assert_found(found(scan, "poles", velocity, yaw_rate), RING, 0.02)
    assert np.abs(found(scan, "poles")[:, None] - RING).min(axis=1).max() > 0.1


def test_a_pole_close_to_a_wall_is_found():
    assert_found(found(Lidar().scan([(1 + 4.85j, 0.05, PLAIN)]), "poles"), [1 + 4.85j], 0.03)


def test_a_half_hidden_pole_is_left_out():
    scan = Lidar().scan([(1, 0.05, PLAIN), (2 + 0.1j, 0.05, PLAIN)])
    assert_found(found(scan, "poles"), [1], 0.02)


@pytest.mark.parametrize("beside", [-math.inf, "the end of the view"])
def test_a_wall_that_is_cut_short_is_no_pole(beside):
    scan = Lidar(500, 0, math.pi).scan(walls=outline(2 - 1j, 2 + 0.1j))
    ranges = np.roll(scan.ranges, 50)
    assert len(found(replace(scan, ranges=ranges), "poles")) == 1
    ranges[:50] = -math.inf
    assert not len(found(replace(scan, ranges=ranges) if beside == -math.inf else scan, "poles"))


def test_a_wall_that_just_comes_into_reach_is_no_pole():
    assert not len(found(Lidar(reach=5.0003, noise=0).scan(), "poles"))
