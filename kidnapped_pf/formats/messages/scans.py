"""sensor_msgs/LaserScan, to the poles or reflectors in it."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from ...core.errors import InputError
from ...core.geometry import Array
from ...core.limits import MAX_COORDINATE, MAX_DETECTIONS, MAX_RATE
from ...core.settings import Settings
from ...core.timeline.screening import too_many_detections
from ...detection.detector import detect
from ...detection.sweep import Sweep
from .fields import stamp_of

MAX_BEAMS = 100_000
_LEAST_STEP = 1e-6  # rad
_LONGEST_SWEEP = 2.0  # s: a driver that claims more has time_increment in another unit


def scan_detections(
    message: Any, settings: Settings, velocity: complex, yaw_rate: float
) -> tuple[int, Array]:
    """The stamp, and (N, 3) points in the scan's frame as they lay at that stamp.

    `velocity` (x + iy, m/s) and `yaw_rate` are the scanner's own, in its own frame.
    """
    if not all(abs(rate) <= MAX_RATE for rate in (velocity.real, velocity.imag, yaw_rate)):
        velocity, yaw_rate = 0j, 0.0  # broken odometry is reported where it is screened
    try:
        points = detect(sweep_of(message), settings, velocity, yaw_rate)
        if len(points) > MAX_DETECTIONS:
            raise InputError(too_many_detections(len(points)))
    except InputError as error:
        raise InputError(f"a laser scan was dropped: {error}") from None
    return stamp_of(message), np.column_stack([points.real, points.imag, np.zeros(len(points))])


def sweep_of(message: Any) -> Sweep:
    """REP 117, and the drivers that write 0 or NaN where nothing came back."""
    count, first, step = len(message.ranges), message.angle_min, message.angle_increment
    if not 0 < count <= MAX_BEAMS:
        raise InputError(f"it has {count} ranges, and needs 1 to {MAX_BEAMS}")
    if not (abs(first) <= 2 * math.tau and _LEAST_STEP <= abs(step) <= 2 * math.tau / count):
        raise InputError(
            f"angle_min {first:g} and angle_increment {step:g} are no sweep of {count} beams, "
            "in radians"
        )
    least, reach = message.range_min, message.range_max
    if not least < reach:
        raise InputError(f"its range_max ({reach:g}) is not above its range_min ({least:g})")
    with np.errstate(invalid="ignore"):  # a signalling NaN is one more beam without a return
        ranges = np.array(message.ranges, dtype=np.float64)
        intensities = np.array(message.intensities, dtype=np.float64)
    is_return = (ranges > 0) & (ranges >= least) & (ranges < min(reach, MAX_COORDINATE))
    ranges[~is_return & (ranges != -np.inf)] = np.inf
    intensities[np.isnan(intensities)] = 0
    beam_time = message.time_increment
    return Sweep(
        ranges,
        float(first),
        float(step),
        float(reach),
        float(beam_time) if abs(beam_time) * count <= _LONGEST_SWEEP else 0.0,
        intensities.clip(0, np.finfo(np.float32).max) if len(intensities) == count else None,
    )
