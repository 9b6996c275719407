from dataclasses import replace

import numpy as np
import pytest
from scenes import Vehicle, fix, localizer_on, run, scattered, spread

from kidnapped_pf import LandmarkMap, Observation, Pose, State

MAP = scattered()
GRID = [(x, y) for x in range(-60, 61, 10) for y in range(-60, 61, 10)]
ROOM = scattered(count=30, side=14)
INDOORS = {
    "sensor_range": 6,
    **dict.fromkeys(["radial_std", "tangential_std"], 0.04),
    **dict.fromkeys(["radial_std_per_m", "tangential_std_per_m"], 0.003),
}


def states_of(localizer, events):
    return [localizer.health().state for event in events if localizer.feed(event)]


def with_false(events, rng, count, reach=40):
    return [
        replace(e, points=np.vstack([e.points, rng.uniform(-0.7 * reach, 0.7 * reach, (count, 2))]))
        if isinstance(e, Observation)
        else e
        for e in events
    ]


@pytest.mark.parametrize("seed", range(5))
def test_found_without_an_initial_pose_and_never_wrong_before(seed):
    vehicle = Vehicle(MAP, np.random.default_rng(seed).uniform(-1, 1, 3) * [90, 90, 3], seed=seed)
    estimates = run(localizer_on(MAP), with_false(vehicle.drive(2), vehicle.rng, 3))
    assert len(estimates) >= 17
    assert max(map(vehicle.error, estimates)) < 0.5


@pytest.mark.parametrize("std", [(1, 1, 1e3), (1e3, 1e3, 1e3), (3e7, 0, 0)])
def test_a_fix_that_marks_what_it_lacks_with_a_huge_variance(std):
    vehicle = Vehicle(MAP, (0, 0, 2))
    estimates = run(localizer_on(MAP), [fix(std=std), *vehicle.drive(1)])
    assert vehicle.error(estimates[-1]) < 0.3


def test_one_detection_is_not_enough_for_a_pose():
    vehicle, localizer = Vehicle(LandmarkMap([(5, 5), (500, 0)])), localizer_on(MAP)
    assert run(localizer, vehicle.drive(3, 0, 0)) == []
    assert localizer.health().state is State.SEARCHING


def test_a_kidnapping_is_noticed_said_and_mended(warn):
    vehicle, localizer = Vehicle(MAP), localizer_on(MAP, warn)
    run(localizer, vehicle.start() + vehicle.drive(3))
    vehicle.pose = Pose(-80, 60, 2)
    assert states_of(localizer, vehicle.drive(0.3)) == [State.LOST, State.TRACKING, State.TRACKING]
    assert vehicle.error(localizer.estimate()) < 0.3
    assert localizer.health().relocalizations == 1
    assert warn.kinds == ["relocalized"]


def test_with_recovery_off_it_stays_lost_and_says_so():
    vehicle, localizer = Vehicle(MAP), localizer_on(MAP, recovery=False)
    run(localizer, vehicle.start() + vehicle.drive(3))
    vehicle.pose = Pose(-80, 60, 2)
    last = run(localizer, vehicle.drive(5))[-1]
    assert vehicle.error(last) > 50
    assert spread(last)[0] > 10
    assert localizer.health().state is State.LOST
    assert "recovery is off" in localizer.health().reason


def test_forgetting_the_pose_starts_a_search_even_with_recovery_off():
    vehicle, localizer = Vehicle(MAP), localizer_on(MAP, recovery=False)
    run(localizer, [fix((50, 50, 0)), *vehicle.drive(1)])
    localizer.forget_pose()
    assert localizer.estimate() is None
    assert vehicle.error(run(localizer, vehicle.drive(0.5))[-1]) < 0.3


@pytest.mark.parametrize("seed", range(3))
def test_clutter_and_blind_spells_throw_nobody_elsewhere(seed):
    vehicle, localizer = Vehicle(MAP, seed=seed), localizer_on(MAP)
    events = vehicle.start() + with_false(vehicle.drive(5, most=4), vehicle.rng, 8)
    events += with_false(vehicle.drive(2, most=0), vehicle.rng, 10)
    events += vehicle.drive(3, every=0) + with_false(vehicle.drive(3, most=4), vehicle.rng, 8)
    estimates = run(localizer, events)
    assert localizer.health().relocalizations == 0
    assert max(map(vehicle.error, estimates)) < 4
    assert vehicle.error(estimates[-1]) < 0.3


@pytest.mark.parametrize("most", [6, None], ids=["some landmarks seen", "all seen"])
@pytest.mark.parametrize("seed", range(5))
def test_a_kidnapping_among_clutter_is_soon_noticed_and_mended(seed, most):
    """The clutter is there from the first scan, and strays keep falling on older ones."""
    vehicle, localizer = Vehicle(MAP, seed=seed), localizer_on(MAP)
    run(localizer, vehicle.start() + with_false(vehicle.drive(2, most=most), vehicle.rng, 7))
    vehicle.pose, false_claims = Pose(-40, 60, 2), 0
    for event in with_false(vehicle.drive(3, most=most), vehicle.rng, 7):
        for estimate in run(localizer, [event]):
            is_wrong = vehicle.error(estimate) > 1
            false_claims += is_wrong and localizer.health().state is State.TRACKING
    assert false_claims <= 5
    assert not is_wrong
    assert localizer.health().relocalizations == 1


def test_parked_right_on_a_landmark():
    landmarks = LandmarkMap([(0, 0), (9, 2), (-4, 7), (3, -8)])
    vehicle, localizer = Vehicle(landmarks, noise=0), localizer_on(landmarks)
    assert vehicle.error(run(localizer, vehicle.start() + vehicle.drive(2, 0, 0))[-1]) < 0.2


@pytest.mark.parametrize("ids", [True, False])
@pytest.mark.parametrize("kidnapped", [True, False])
def test_a_sensor_that_sees_one_landmark_at_a_time(kidnapped, ids):
    vehicle, localizer = Vehicle(ROOM, reach=4, noise=0.03), localizer_on(ROOM, **INDOORS)
    if kidnapped:
        run(localizer, vehicle.start() + vehicle.drive(3, 0.3, ids=ids, most=1))
    vehicle.pose = Pose(3, -2, 2)
    estimates = run(localizer, vehicle.drive(2 if ids else 5, 0.3, ids=ids, most=1))
    assert vehicle.error(estimates[-1]) < 0.15


def test_misread_tags_throw_nobody_elsewhere():
    """Two pairs of tags are alike, and for a moment one pair is read as the other."""
    landmarks = LandmarkMap([(3, 1), (3, -1), (-6, 4), (-4, 4)], [1, 2, 3, 4])
    vehicle = Vehicle(landmarks, reach=4, noise=0.03)
    localizer = localizer_on(landmarks, **INDOORS)
    events = vehicle.start() + vehicle.drive(3, 0, 0, ids=True)
    for point, misread in (((3, 1), 3), ((3, -1), 4)):
        events += [*vehicle.drive(0.1, 0, 0, every=0), Observation(vehicle.now, [point], [misread])]
    estimates = run(localizer, events + vehicle.drive(1, 0, 0, ids=True))
    assert localizer.health().relocalizations == 0
    assert max(map(vehicle.error, estimates)) < 0.3


def test_classes_decide_what_positions_cannot():
    corners = [(10, 5), (-10, 5), (-10, -5), (10, -5)]
    vehicle = Vehicle(LandmarkMap(corners, [1, 1, 2, 2]), (2, 1, 3))
    localizer = localizer_on(vehicle.landmarks)
    assert vehicle.error(run(localizer, vehicle.drive(1, 1, ids=True))[-1]) < 0.3
    assert localizer.health().state is State.TRACKING


@pytest.mark.parametrize("start", [[], [fix(std=(20, 20, 3))]], ids=["no fix", "a vague fix"])
@pytest.mark.parametrize("seed", range(4))
def test_on_a_symmetric_map_rivals_live_until_evidence_decides(seed, start):
    half = np.array([(12, 3), (7, -9), (-4, 11)])
    landmarks = LandmarkMap([*half, *-half, (62, 6), (66, -7), (70, 2)])
    vehicle = Vehicle(landmarks, (4, 0, 0), reach=30, seed=seed)
    localizer = localizer_on(landmarks, seed=seed)
    estimates = run(localizer, start + vehicle.drive(20, 0.5, 0))[3:]
    assert localizer.health().state is State.AMBIGUOUS
    side = np.sign(estimates[0].pose.x)
    for estimate in estimates:
        assert abs(side * estimate.pose.position - vehicle.truth[estimate.stamp_ns].position) < 0.4
    assert set(np.sign(localizer.particles()[:, 0])) == {-1, 1}
    assert vehicle.error(run(localizer, vehicle.drive(8, 4, 0))[-1]) < 0.4
    assert localizer.health().state is State.TRACKING


@pytest.mark.parametrize("seed", range(3))
def test_on_a_grid_the_pose_is_one_rival_and_does_not_flicker(seed):
    landmarks = LandmarkMap([*GRID, (45, 7), (52, -4)])
    vehicle = Vehicle(landmarks, (-27, 2, 0), reach=18, seed=seed)
    localizer = localizer_on(landmarks, sensor_range=18, seed=seed)
    estimates = run(localizer, vehicle.drive(5, 0.5, 0))
    assert localizer.health().state is State.AMBIGUOUS
    assert np.abs(np.diff([estimate.pose.position for estimate in estimates])).max() < 0.5
    assert localizer.health().matched_share > 0.9
    assert vehicle.error(run(localizer, vehicle.drive(16, 5, 0))[-1]) < 0.4
    assert localizer.health().state is State.TRACKING


def test_a_grid_of_40_000_poles_is_soon_called_ambiguous():
    landmarks = LandmarkMap(10.0 * np.mgrid[-100:100, -100:100].reshape(2, -1).T)
    localizer = localizer_on(landmarks)
    run(localizer, Vehicle(landmarks, (3, 2, 1), reach=18).drive(0.6))
    assert localizer.health().state is State.AMBIGUOUS


def test_a_good_fix_on_a_grid_is_not_ambiguous():
    vehicle = Vehicle(LandmarkMap(GRID), (3, 2, 0), reach=18)
    localizer = localizer_on(vehicle.landmarks)
    events = vehicle.start() + with_false(vehicle.drive(10), vehicle.rng, 4, 18)
    assert set(states_of(localizer, events)) == {State.TRACKING}
    assert vehicle.error(localizer.estimate()) < 0.2


@pytest.mark.parametrize("with_fix", [True, False])
@pytest.mark.parametrize("ids", [True, False])
def test_a_wrong_map_is_named(ids, with_fix):
    vehicle = Vehicle(MAP)
    other = LandmarkMap(scattered(seed=1).positions, np.arange(1000, 1300))
    localizer = localizer_on(other)
    estimates = run(localizer, vehicle.start()[not with_fix :] + vehicle.drive(6, ids=ids))
    assert bool(estimates) == with_fix
    assert localizer.health().state is not State.TRACKING
    assert "nothing matches" in localizer.health().reason
    assert "wrong map" in localizer.health().reason


def test_a_large_map_is_searched_in_slices():
    landmarks = scattered(count=30_000, side=5000)
    vehicle, localizer = Vehicle(landmarks, (900, -1500, 1), reach=50), localizer_on(landmarks)
    updates = [update for event in vehicle.drive(4) for update in localizer.feed(event)]
    assert len(updates) == 40
    assert updates[0].estimate is None
    assert vehicle.error(updates[-1].estimate) < 0.5
