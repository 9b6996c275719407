"""Events that come early, late, twice, or not at all."""

from dataclasses import replace

import numpy as np
import pytest
from scenes import START, Vehicle, fix, localizer_on, run, scattered

from kidnapped_pf import Observation, Odometry, Pose, State
from kidnapped_pf.core.geometry import NS

MAP = scattered()


def poses(events, **options):
    return [estimate.pose for estimate in run(localizer_on(MAP, **options), events)]


def delayed(events, kind, by_ns):
    return sorted(events, key=lambda e: e.stamp_ns + by_ns * isinstance(e, kind))


def test_the_same_seed_repeats_and_another_does_not():
    vehicle = Vehicle(MAP)
    events = vehicle.start() + vehicle.drive(3)
    assert poses(events) == poses(events) != poses(events, seed=1)


def test_the_order_of_arrival_does_not_matter():
    vehicle = Vehicle(MAP)
    events = vehicle.start() + vehicle.drive(3)
    assert poses(delayed(events, Odometry, 1)) == poses(events)
    assert poses(delayed(events, Odometry, NS // 2)) == poses(events)


def test_a_fix_that_is_overtaken_gives_the_same_track():
    vehicle = Vehicle(MAP)
    first, *rest = vehicle.start() + vehicle.drive(3)
    assert poses([*rest[:5], first, *rest[5:]])[-20:] == poses([first, *rest])[-20:]


def test_late_observations_count_for_the_time_they_were_taken():
    vehicle, localizer = Vehicle(MAP), localizer_on(MAP)
    events = delayed(vehicle.start() + vehicle.drive(10, 10), Observation, 3 * NS // 10 + 1)
    estimates = run(localizer, events[:-4])
    assert max(map(vehicle.error, estimates[10:])) < 0.3  # a lag would be 3 m
    assert vehicle.error(localizer.estimate()) < 0.3
    stamps = [estimate.stamp_ns for estimate in estimates]
    assert stamps == sorted(stamps)


def test_observations_between_odometry_stamps():
    vehicle = Vehicle(MAP)
    events = vehicle.start() + vehicle.drive(5, 10, rate=100, every=7)
    sparse = [e for e in events if not isinstance(e, Odometry) or e.stamp_ns % (NS // 5) == 0]
    assert max(map(vehicle.error, run(localizer_on(MAP), sparse)[5:])) < 0.25


@pytest.mark.parametrize("with_fix", [True, False])
def test_a_bag_that_loops_three_times(with_fix, warn):
    vehicle, localizer = Vehicle(MAP), localizer_on(MAP, warn)
    events = (vehicle.start() + vehicle.drive(8))[not with_fix :]
    laps = [[estimate.pose for estimate in run(localizer, events)][-70:] for _ in range(4)]
    assert warn.kinds == ["time_reset"] * 3
    assert laps[1:] == [laps[0]] * 3


def test_reordering_by_50_ms_resets_nothing(warn):
    vehicle, rng = Vehicle(MAP), np.random.default_rng(0)
    start, events = vehicle.start(), vehicle.drive(5, rate=100, every=5)
    events.sort(key=lambda event: event.stamp_ns + rng.integers(NS // 20))
    estimates = run(localizer_on(MAP, warn), start + events)
    assert not warn
    assert max(map(vehicle.error, estimates[5:])) < 0.25
    assert (np.diff([estimate.stamp_ns for estimate in estimates]) >= 0).all()


def test_messages_that_come_twice_or_with_a_zero_stamp(warn):
    vehicle = Vehicle(MAP)
    start, events = vehicle.start(), vehicle.drive(3)
    noisy = [e for event in events for e in (event, event, replace(event, stamp_ns=0))]
    assert poses(start + noisy, warn=warn) == poses(start + events)
    assert set(warn.kinds) == {"zero_stamp"}


def test_a_clock_may_start_at_zero():
    vehicle = Vehicle(MAP, now=0)
    estimates = run(localizer_on(MAP), [*vehicle.start(), vehicle.look(), *vehicle.drive(1)])
    assert [estimate.stamp_ns for estimate in estimates] == list(vehicle.truth)


@pytest.mark.parametrize("wild_ns", [5 * NS, START + 3600 * NS])
@pytest.mark.parametrize("kind", [Odometry, Observation])
def test_one_wild_stamp_does_not_harm_the_track(kind, wild_ns):
    vehicle, localizer = Vehicle(MAP), localizer_on(MAP, recovery=False)
    before, after = vehicle.start() + vehicle.drive(3), vehicle.drive(6)
    wild = replace(next(e for e in after if isinstance(e, kind)), stamp_ns=wild_ns)
    estimates = run(localizer, [*before, wild, *after])
    assert len(estimates) == 90
    assert max(map(vehicle.error, estimates[5:])) < 0.25


@pytest.mark.parametrize("sees", [True, False])
def test_odometry_stops_for_10_s_while_the_vehicle_drives(sees, warn):
    vehicle, localizer = Vehicle(MAP), localizer_on(MAP, warn)
    last = run(localizer, vehicle.start() + vehicle.drive(3))[-1]
    gap = [e for e in vehicle.drive(10, 2, -0.2) if sees and isinstance(e, Observation)]
    estimates = run(localizer, gap + vehicle.drive(2, 8))
    assert "odometry_gap" in warn.kinds
    # The old speed would carry it 50 m and the new one 80 m; it really drove 22 m.
    assert abs(estimates[0].pose.position - last.pose.position) < 30
    assert vehicle.error(estimates[-1]) < 0.25
    assert localizer.health().state is State.TRACKING


def test_an_initial_pose_5_s_before_odometry_that_starts_elsewhere():
    localizer = localizer_on(MAP)
    odometry = [Odometry(START + i * NS // 10, 0, 0, pose=Pose(100, 50, 1)) for i in range(50, 55)]
    estimates = run(localizer, [fix((1, 2, 0.5)), *odometry])
    assert estimates[0].pose == pytest.approx((1, 2, 0.5), abs=0.01)


@pytest.mark.parametrize("stamp_ns", [0, 1, 1_800_000_000 * NS])
def test_an_initial_pose_on_another_clock_means_now(stamp_ns):
    vehicle, localizer = Vehicle(MAP), localizer_on(MAP)
    run(
        localizer,
        [*vehicle.start(), *vehicle.drive(15, every=0), fix((70, -3, 1), stamp_ns=stamp_ns)],
    )
    assert localizer.estimate().pose == pytest.approx((70, -3, 1), abs=0.01)


@pytest.mark.parametrize("shift", [-50, 5000])
def test_observations_on_another_clock_are_named(shift, warn):
    vehicle = Vehicle(MAP)
    events = [
        replace(e, stamp_ns=e.stamp_ns + shift * NS) if isinstance(e, Observation) else e
        for e in vehicle.start() + vehicle.drive(6)
    ]
    estimates = run(localizer_on(MAP, warn), events)
    assert "same clock" in warn.text
    assert vehicle.error(estimates[-1]) < 1
