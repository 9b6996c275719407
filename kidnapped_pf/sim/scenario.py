"""Drives through a world, with faults, as events for a localizer.

    drive = simulate("grid", seed=0, faults=Faults(slip=0.5), seconds=40)
    drive.landmarks  # the LandmarkMap to localize on
    drive.profile    # for load_settings; None for the town, which has the default settings
    drive.events     # an InitialPose, then Odometry and Observation in the order of their stamps
    drive.truth      # (N, 4) seconds, x, y, yaw, a row per odometry message
    drive.fault_at   # the second, on that clock, at which sudden faults strike; None without any
    drive.misplaced  # ids of the landmarks that were moved or swapped

The worlds are "grid", "corridor", "room" and "town". For one with other sensors, or with errors
planted in them, pass a changed `make_world(name, seed)` in place of the name.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..core.errors import InputError
from ..core.events import Event, InitialPose, Observation, Odometry
from ..core.geometry import NS, Array, Pose, as_complex
from .drive import START_NS
from .faults import Faults, choose_missing, rearrange, with_faulty_start, with_faulty_wheels
from .itinerary import fault_tick, itinerary, landmarks_ahead
from .recording import Recording
from .worlds import World, make_world

_CONFIDENT = np.diag([0.02, 0.02, 0.01]) ** 2  # the covariance of the initial pose


def simulate(
    world: World | str, seed: int = 0, faults: Faults | None = None, seconds: float | None = None
) -> Recording:
    world = make_world(world, seed) if isinstance(world, str) else world
    faults = faults or Faults()
    if faults.swapped and not world.detector.reads_ids:
        raise InputError(f"the {world.name} has no ids, so swapping two landmarks changes nothing")
    # A stream each, so that a fault leaves the noise that it does not touch as it was.
    jumps, wheels, detector, start, gone = np.random.default_rng([seed, 4]).spawn(5)
    rate = world.wheels.rate
    count = round((world.seconds if seconds is None else seconds) * rate) + 1
    strike = fault_tick(world, faults, count)
    along, stands = itinerary(world, faults, count, strike, jumps)
    poses, stamps = world.route.at(along), START_NS + np.arange(count) * NS // rate

    mapped, ids = as_complex(world.landmarks.positions), world.landmarks.ids
    real = mapped
    if faults.moved or faults.swapped:
        real = rearrange(mapped, landmarks_ahead(world, poses[strike:]), poses[strike, 2], faults)
    missing = choose_missing(len(mapped), faults, gone) & (real == mapped)
    standing = real[~missing], ids[~missing], world.landmarks.yaws[~missing]

    steps = poses - world.route.at(along - 1 / rate)
    steps[stands, 2] = 0.0  # spinning wheels report a straight line
    twists = world.wheels.measure(steps, wheels).tolist()
    events: list[Event] = []
    late_ns = round(world.wheels.late * NS)
    for tick, stamp_ns in enumerate(stamps.tolist()):
        events.append(Odometry(stamp_ns + late_ns, *twists[tick]))
        if tick * world.detector.rate % rate < world.detector.rate:
            pose = Pose(*poses[tick]).compose(world.detector.mount)
            events.append(_look(world, faults, standing, stamp_ns, along[tick], pose, detector))
    events.sort(key=lambda event: event.stamp_ns)
    events.insert(0, InitialPose(START_NS, Pose(*poses[0].tolist()), _CONFIDENT))
    faulty = with_faulty_wheels(
        with_faulty_start(events, faults, start), faults, int(stamps[strike]) + late_ns
    )
    return Recording(
        world.name,
        world.profile,
        world.landmarks,
        list(faulty),
        np.column_stack([stamps / NS, poses]),
        fault_at=float(stamps[strike] / NS) if faults.sudden else None,
        misplaced=tuple(ids[real != mapped].tolist()),
        missing=tuple(ids[missing].tolist()),
    )


def _look(
    world: World,
    faults: Faults,
    standing: tuple[Array, Array, Array],
    stamp_ns: int,
    along: float,
    pose: Pose,
    rng: np.random.Generator,
) -> Observation:
    """One message from a sensor at `pose`. `standing` is the complex points, ids and facings."""
    detector = replace(
        world.detector,
        chance=world.detector.chance * (1 - faults.missed_share),
        twice=max(world.detector.twice, faults.duplicate_share),
    )
    local = pose.to_local(standing[0])
    rows = detector.pick(local, rng)
    points = local[rows]
    if world.strays:
        points = np.append(points, pose.to_local(world.strays.pick(along % world.route.lap, rng)))
    false = rng.poisson(len(points) * faults.false_share / (1 - faults.false_share))
    points = np.append(detector.blur(points, rng), detector.anywhere(false, rng))
    # What is no landmark is misread as one.
    ids = np.append(standing[1][rows], rng.choice(world.landmarks.ids, len(points) - len(rows)))
    order = rng.permutation(len(points))
    facings = np.append(standing[2][rows] - pose.yaw, np.full(len(points) - len(rows), np.nan))
    return detector.report(stamp_ns, points[order], ids[order], facings[order], rng)
