"""Which biases are fitted, their priors, and what a drive must do to show them."""

from __future__ import annotations

import math
from collections.abc import Collection
from dataclasses import replace

import numpy as np

from ..core.settings import Settings, with_values
from .drives import Drives
from .graph import Graph, Term, value_of, within_limits
from .noise import names_for
from .solver import System

_TURN_BOTH = "turn both left and right, with landmarks in view"
_NEAR_AND_FAR = "see landmarks both from near and from far"
_SWEEP = "let landmarks cross the whole view"
# The prior deviation of each, and how to show it.
_TERMS = {
    "speed_scale": (0.1, "drive some metres with landmarks in view"),
    "speed_loss": (0.5, "drive both straight and in curves"),
    "turn_scale": (0.15, _TURN_BOTH),
    "turn_per_m": (0.1, "drive straight stretches between the turns"),
    "turn_per_s": (0.01, "drive both slowly and fast"),
    "detection_delay": (0.3, "start, stop and change direction with landmarks in view"),
    "mount_offset_x": (0.2, _TURN_BOTH),
    "mount_offset_y": (0.2, _TURN_BOTH),
    "mount_offset_yaw": (0.1, "drive straight with landmarks in view"),
    "range_scale": (0.1, _NEAR_AND_FAR),
    "range_offset": (0.2, _NEAR_AND_FAR),
    "range_edge_scale": (0.3, _SWEEP),
    "bearing_scale": (0.05, _SWEEP),
}
_OF_RANGES = "range_scale", "range_offset", "range_edge_scale"
_OF_BEARINGS = "mount_offset_yaw", "range_edge_scale", "bearing_scale"
_OF_LENSES = "range_edge_scale", "bearing_scale"
_SURELY = 4.0  # deviations; real errors are less independent than the model says
_TRIFLING = 0.01  # of the prior deviation
_UNSHOWN = 0.3  # likewise
_LEAST_TURN = 0.5  # rad


def terms_for(drives: Drives, s: Settings) -> tuple[Term, ...]:
    """Those that these sensors can have. The priors are centred on the settings."""
    terms, seen = [], drives.detections
    for base, (deviation, _) in _TERMS.items():
        names = [base] if base == "detection_delay" else names_for(drives, base)
        for sensor, name in enumerate(names):
            has_range, has_bearing = seen.measured[seen.sensors == sensor].any(axis=0)
            is_lens = s.of_frame(drives.frames[sensor]).field_of_view < 0.8 * math.pi
            needs = (_OF_RANGES, has_range), (_OF_BEARINGS, has_bearing), (_OF_LENSES, is_lens)
            if all(met or base not in group for group, met in needs):
                terms.append(Term(name, value_of(s, name), deviation))
    return tuple(terms)


def deviations_of(system: System) -> dict[str, float]:
    variances = system.covariance().diagonal().clip(min=0)
    terms = system.graph.terms
    return {t.name: t.deviation * math.sqrt(v) for t, v in zip(terms, variances, strict=False)}


def significant(system: System) -> dict[str, float]:
    """The terms that the drive shows beyond doubt to be off their priors, and by how much.

    Two that can stand in for each other are both in doubt, so the least sure is set aside, the
    others are adjusted to that, and so on.
    """
    graph, count = system.graph, len(system.graph.terms)
    shifts, covariance = graph.priors()[0][:count], system.covariance()[:count, :count]
    left = list(range(count))
    while left:
        deviations = np.sqrt(covariance.diagonal()[left].clip(min=1e-18))
        sureness = np.abs(shifts[left]) / np.maximum(_SURELY * deviations, _TRIFLING)
        if sureness.min() >= 1:
            break
        out = left.pop(int(sureness.argmin()))
        gain = covariance[out] / max(covariance[out, out], 1e-18)
        shifts, covariance = (
            shifts - gain * shifts[out],
            covariance - np.outer(gain, covariance[out]),
        )
    return {graph.terms[i].name: float(shifts[i] * graph.terms[i].deviation) for i in left}


def pruned(system: System) -> Graph:
    """With only the significant terms; the others return to their priors."""
    graph, shifts = system.graph, significant(system)
    values = {t.name: t.mean + shifts.get(t.name, 0.0) for t in graph.terms}
    values = {name: within_limits(name, value) for name, value in values.items()}
    terms = tuple(term for term in graph.terms if term.name in shifts)
    return replace(graph, terms=terms, settings=with_values(graph.settings, values))


def advice_on(system: System, kept: Collection[str]) -> list[str]:
    """What the drive could not show, and how to drive to show it."""
    graph, deviations, ways = system.graph, deviations_of(system), dict[str, list[str]]()
    for term in graph.terms:
        if term.name not in kept and deviations[term.name] > _UNSHOWN * term.deviation:
            ways.setdefault(_TERMS[term.name.rpartition(".")[2]][1], []).append(term.name)
    advice = [f"the drive does not show {', '.join(names)}: {way}" for way, names in ways.items()]
    # Over seconds, so that the noise of the yaw rate does not pass for turns.
    drives = graph.drives
    turns = np.diff(drives.reckon(np.arange(0, drives.times[-1], 2.0), graph.settings)[1])
    for side, sign in ("left", 1), ("right", -1):
        if (sign * turns)[sign * turns > 0.05].sum() < _LEAST_TURN:
            advice.insert(0, f"the vehicle never turned {side}: {_TURN_BOTH}")
    return advice


def with_delay_placed(drives: Drives, s: Settings, given: Settings) -> Settings:
    """A drive shows only the sum of the two delays. This decides whose the new part is.

    A stamp can be late but not early, so it is the detections' if they lag, and the odometry's if
    that does. But commands, which hold exactly still and then step, do come before the motion.
    """
    extra = s.detection_delay - given.detection_delay
    twists = np.column_stack([drives.velocities.real, drives.yaw_rates])
    moving = np.abs(twists[1:]).max(axis=1) > 1e-9
    is_held = (np.abs(np.diff(twists, axis=0)).max(axis=1) < 1e-6)[moving]
    if extra > 0 and not (len(is_held) and is_held.mean() > 0.5):
        return s
    total = within_limits("odometry_delay", given.odometry_delay + extra)
    return replace(s, detection_delay=given.detection_delay, odometry_delay=total)
