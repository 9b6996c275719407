"""A pose from before the start is on trial: nobody watched the vehicle in between."""

from __future__ import annotations

import numpy as np

from ..geometry import Array

_MESSAGES = 5.0  # that must fit; one that fits in part counts in part
_DOUBT = 0.05  # chance that the vehicle was carried


class Trial:
    def __init__(self) -> None:
        self._support = 0.0

    def passes(self, is_tracking: bool, matched: int, usable: int) -> bool:
        """Take one message. Says whether the detections have now borne the pose out."""
        self._support = self._support + matched / max(usable, 1) if is_tracking else 0.0
        return self._support >= _MESSAGES

    @staticmethod
    def doubt(sensor_range: float) -> Array:
        """The (3, 3) covariance to add until then."""
        return _DOUBT * np.diag([sensor_range, sensor_range, 1.0]) ** 2
