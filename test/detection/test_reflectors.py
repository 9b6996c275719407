"""Reflectors in ray-cast scans."""

from dataclasses import replace

import numpy as np
import pytest
from ray_caster import BRIGHT, LIDARS, PLAIN, RING, ROOM, Lidar, assert_found, found, outline

from kidnapped_pf import InputError

WRAPPED = [(centre, 0.05, BRIGHT) for centre in RING]
BARE = [(centre * 1.1 * np.exp(0.3j), 0.05, PLAIN) for centre in RING]


def strip(middle, length=0.2):
    return middle - length / 2, middle + length / 2, BRIGHT


@pytest.mark.parametrize("lidar", LIDARS.values(), ids=LIDARS)
@pytest.mark.parametrize("walls", [ROOM, []], ids=["room", "open"])
@pytest.mark.parametrize("least", [0, 200])
def test_wrapped_poles_give_their_axes_and_bare_ones_nothing(lidar, walls, least):
    points = found(lidar.scan(WRAPPED + BARE, walls), "reflectors", min_intensity=least)
    assert_found(points, RING, 0.01 + 1.5 * lidar.noise)


@pytest.mark.parametrize("lidar", LIDARS.values(), ids=LIDARS)
def test_strips_on_a_wall_are_not_moved_by_the_radius(lidar):
    middles = [0.5 + 4.999j, 3 + 4.999j, -1 - 4.999j]
    points = found(lidar.scan(walls=[*ROOM, *map(strip, middles)]), "reflectors", pole_radius=0.2)
    assert_found(points, middles, 0.07)


@pytest.mark.parametrize("unit", [0.01, 1, 100])
def test_a_near_wall_that_outshines_a_far_reflector_is_no_reflector(unit):
    scan = Lidar().scan(walls=[*ROOM, *outline(-2 - 0.5j, 2 - 0.5j), strip(4.999j)])
    dimmed = scan.intensities * unit / scan.ranges
    assert dimmed[250] > dimmed[750]
    assert_found(found(replace(scan, intensities=dimmed), "reflectors"), [5j], 0.03)


def test_a_long_bright_stretch_is_no_reflector():
    assert not len(found(Lidar().scan(walls=[*ROOM, strip(4.999j, 1.5)]), "reflectors"))


def test_a_reflector_on_the_seam_is_found_once():
    scan = Lidar(first=np.pi / 2).scan(walls=[*ROOM, strip(4.999j)])
    assert_found(found(scan, "reflectors"), [5j], 0.03)


def test_nothing_below_min_intensity_is_a_reflector():
    assert not len(found(Lidar().scan(WRAPPED), "reflectors", min_intensity=1000))


@pytest.mark.parametrize("least", [0, 10, 100])
@pytest.mark.parametrize(
    ("intensities", "cause"), [([], "lacks an intensity"), ([47] * 1000, "the intensity 47")]
)
def test_useless_intensities_are_named(least, intensities, cause):
    scan = replace(Lidar().scan(WRAPPED), intensities=intensities)
    with pytest.raises(InputError, match=f"{cause}.*set scan.detect to poles"):
        found(scan, "reflectors", min_intensity=least)
