"""The systematic errors of odometry and detections, taken out. All are neutral by default."""

from __future__ import annotations

from typing import Any

import numpy as np

from .geometry import Array
from .settings import Settings

ODOMETRY_BIASES = "speed_scale", "speed_loss", "turn_scale", "turn_per_m", "turn_per_s"
SENSOR_BIASES = (
    *("mount_offset_x", "mount_offset_y", "mount_offset_yaw"),
    *("range_scale", "range_offset", "range_edge_scale", "bearing_scale"),
)
DELAYS = "odometry_delay", "detection_delay"


def true_twist(velocity: Any, yaw_rate: Any, s: Settings) -> tuple[Any, Any]:
    """For one twist or for arrays. The velocity is forward + i * left."""
    drift = s.turn_per_s * ((velocity != 0) | (yaw_rate != 0))  # "parked" is believed
    return (
        velocity * s.speed_scale / (1 + s.speed_loss * abs(yaw_rate)),
        yaw_rate * s.turn_scale + s.turn_per_m * velocity.real + drift,
    )


def true_rays(rays: Array, has_range: Any, has_bearing: Any, s: Settings) -> Array:
    """Complex rays from a sensor, in the base's axes. The masks say what each one measures."""
    aside = np.angle(rays * np.exp(-1j * s.view_direction)) * has_bearing
    ranges = np.abs(rays)
    corrected = ranges * (s.range_scale + s.range_edge_scale * aside**2) + s.range_offset
    ranges = np.where(has_range & (ranges > 0), corrected.clip(min=1e-3), ranges)
    return ranges * np.exp(
        1j * (np.angle(rays) + (s.bearing_scale - 1) * aside + s.mount_offset_yaw)
    )


def true_origin(origin: Any, s: Settings) -> Any:
    return origin + complex(s.mount_offset_x, s.mount_offset_y)
