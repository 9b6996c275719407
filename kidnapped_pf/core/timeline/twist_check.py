"""Warns when the odometry's twist does not lead where its own pose goes."""

from __future__ import annotations

from ..errors import Warn
from ..geometry import Pose, arc

_STRETCH = 0.2  # m and rad that the pose must advance before the two are compared
_SHORTEST, _LONGEST = 0.4, 10.0  # s for such a stretch; a slower one may be a gyro's drift
_IN_A_ROW = 3  # fewer may be a correction of the pose, or a twist that lags
_REST = 2.0  # s without a look, after a stretch in which the two agreed


class TwistCheck:
    """Sums steps in the base's own axes, so that a heading corrected by an IMU does not count."""

    def __init__(self, warn: Warn) -> None:
        self._warn = warn
        self._misses, self._rest = 0, 0.0
        self._begin_stretch()

    def note(self, start: Pose, end: Pose, velocity: complex, rate: float, seconds: float) -> None:
        """Take two poses of the odometry, and the twist that is said to lead between them."""
        self._rest -= seconds
        if self._rest >= 0:
            return
        by_pose = start.step_to(end)
        self._pose_travel += by_pose.position
        self._pose_turn += by_pose.yaw
        self._twist_travel += arc(velocity * seconds, rate * seconds).position
        self._twist_turn += rate * seconds
        self._miss_in_odom += end.position - start.position - velocity * seconds
        self._sideways += abs(velocity.imag) * seconds
        self._seconds += seconds
        advance = abs(self._pose_travel) + abs(self._pose_turn)
        if self._seconds < _SHORTEST or (advance < _STRETCH and self._seconds < _LONGEST):
            return
        cause = self._disagreement(advance) if advance >= _STRETCH else None
        self._misses = self._misses + 1 if cause else 0
        self._rest = _REST if advance >= _STRETCH and not cause else 0.0
        if self._misses == _IN_A_ROW:
            self._misses = 0
            self._warn(
                "twist_disagrees" if self._twist_travel or self._twist_turn else "zero_twist",
                f"the odometry's pose advances but its twist {cause}; "
                "set use_odometry_pose to true to take the motion from the pose",
            )
        self._begin_stretch()

    def _disagreement(self, advance: float) -> str | None:
        claimed = abs(self._twist_travel) + abs(self._twist_turn)
        miss = abs(self._twist_travel - self._pose_travel)
        # Such a twist points sideways, and fits the pose far better in the odom frame's axes.
        least = 0.1 * max(abs(self._pose_travel), _STRETCH)
        if self._sideways > least and miss > max(least, 3 * abs(self._miss_in_odom)):
            return "seems to be in the odom frame, not in child_frame_id"
        # Generous: the wheels of a skid-steered base may claim twice the turn that its gyro sees.
        if miss + abs(self._twist_turn - self._pose_turn) > 0.75 * max(advance, claimed):
            return "leads elsewhere" if claimed else "is zero"
        return None

    def _begin_stretch(self) -> None:
        self._pose_travel = self._twist_travel = self._miss_in_odom = 0j
        self._pose_turn = self._twist_turn = self._sideways = self._seconds = 0.0
