"""The simulator's faults, planted in a stretch of a real recording."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy.spatial import cKDTree

from kidnapped_pf import InitialPose, LandmarkMap, Observation, Odometry, Pose
from kidnapped_pf.core.events import Event
from kidnapped_pf.core.geometry import NS, Array, as_complex, as_rows
from kidnapped_pf.sim.faults import (
    Faults,
    choose_missing,
    rearrange,
    with_faulty_start,
    with_faulty_wheels,
)
from kidnapped_pf.sim.recording import Recording

from .datasets import KNOWN_START
from .disturbances import splice

_SAME_OBJECT = 1.0  # m between a detection, placed by the truth, and its landmark
_COPY_STD = 0.01  # m between a detection and its duplicate


def plant(recording: Recording, faults: Faults, seconds: float, seed: int) -> Recording:
    """So many seconds from a random, known start. Sudden faults strike a third of the way in.

    What was recorded cannot be driven again, so spinning wheels add the usual speed to the real
    one, and a moved landmark is moved on the map.
    """
    rng = np.random.default_rng(seed)
    first, last = recording.truth[[0, -1], 0]
    drive = _from(recording, rng.uniform(first + 1, (first + last) / 2))
    start = drive.truth[0, 0]
    if faults.kidnappings:
        drive, _ = splice(drive, faults.kidnappings, lambda t: t + seconds / 3, seconds / 3, seed)
    events = [event for event in drive.events if event.stamp_ns <= (start + seconds) * NS]
    drive = replace(drive, events=events, truth=drive.truth[drive.truth[:, 0] <= start + seconds])

    at_ns = round((start + seconds / 3) * NS)
    drive = _with_faulty_landmarks(drive, faults, rng)
    events = _with_spin(drive.events, at_ns, at_ns + round(faults.spin * NS))
    events = list(with_faulty_wheels(with_faulty_start(events, faults, rng), faults, at_ns))
    return replace(drive, events=events)


def _from(recording: Recording, second: float) -> Recording:
    truth = recording.truth[recording.truth[:, 0] >= second]
    start = InitialPose(round(truth[0, 0] * NS), Pose(*truth[0, 1:]), KNOWN_START)
    later = [event for event in recording.events if event.stamp_ns >= start.stamp_ns]
    return replace(recording, events=[start, *later], truth=truth)


def _with_spin(events: list[Event], start_ns: int, end_ns: int) -> list[Event]:
    usual = float(np.mean([abs(e.speed) for e in events if isinstance(e, Odometry)]))
    return [
        replace(event, speed=event.speed + usual)
        if isinstance(event, Odometry) and start_ns < event.stamp_ns <= end_ns
        else event
        for event in events
    ]


def _with_faulty_landmarks(drive: Recording, faults: Faults, rng: np.random.Generator) -> Recording:
    """The landmarks that are seen most are the ones to be moved or swapped."""
    landmarks, tree = drive.landmarks, cKDTree(drive.landmarks.positions)
    gone = np.append(choose_missing(len(landmarks), faults, rng), False)
    sightings = np.zeros(len(gone))
    events: list[Event] = []
    for event in drive.events:
        if isinstance(event, Observation):
            rows = _sources(event, drive, tree)
            sightings[rows] += 1
            kept = np.flatnonzero(~gone[rows])
            copies = kept[rng.random(len(kept)) < faults.duplicate_share]
            blurred = event.points[copies] + rng.normal(0, _COPY_STD, (len(copies), 2))
            ids = None if event.ids is None else event.ids[np.append(kept, copies)]
            event = replace(event, points=np.vstack([event.points[kept], blurred]), ids=ids)
        events.append(event)
    order = np.argsort(-sightings[:-1], kind="stable")
    points = rearrange(as_complex(landmarks.positions), order, rng.uniform(0, 2 * np.pi), faults)
    return replace(drive, events=events, landmarks=LandmarkMap(as_rows(points), landmarks.ids))


def _sources(seen: Observation, drive: Recording, tree: cKDTree) -> Array:
    """The map's row for each detection; the row after the last for what is no landmark."""
    if seen.ids is not None:
        same = seen.ids[:, None] == drive.landmarks.ids
        return np.where(same.any(axis=1), same.argmax(axis=1), len(drive.landmarks))
    row = drive.truth[:-1, 0].searchsorted(seen.stamp_ns / NS - 1e-4)
    in_map = as_rows(Pose(*drive.truth[row, 1:]).to_parent(as_complex(seen.points)))
    return tree.query(in_map, distance_upper_bound=_SAME_OBJECT)[1]
