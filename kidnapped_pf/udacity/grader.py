"""The simulator's grading rule, and one for kidnappings, which the simulator does not have."""

from __future__ import annotations

import math

import numpy as np

from ..core.geometry import Array

SUCCESS = "Success! Your particle filter passed!"
FOUND_WITHIN = 1.0  # m
_LIMITS = (("x", 1.0, "m"), ("y", 1.0, "m"), ("yaw", 0.05, "rad"))
_GRACE_STEPS = 100
_TIME_LIMIT = 100.0  # s
_FRAME = 0.02  # s


class Grader:
    """`failure` is the first reason to fail. The clock is the one that the simulator would show."""

    def __init__(self) -> None:
        self.steps = 0
        self.clock = 0.0
        self.failure: str | None = None
        self.lost_steps = 0  # between a kidnapping and its recovery; not in the means
        self._kidnapped_at: int | None = None
        self._sums = np.zeros(3)

    @property
    def mean_errors(self) -> Array:
        """Of x, y and yaw."""
        return self._sums / max(self.steps - self.lost_steps, 1)

    def kidnap(self) -> None:
        """The next step is the first after a kidnapping."""
        self.demand_recovery()
        self._kidnapped_at = self.steps

    def demand_recovery(self) -> None:
        """Fail if the vehicle is still lost."""
        if self._kidnapped_at is not None and not self.failure:
            self.failure = (
                f"at step {self.steps - 1} the vehicle has not been found "
                f"since its kidnapping at step {self._kidnapped_at}"
            )

    def add(self, estimate: Array, truth: Array, latency: float) -> None:
        """Grade one step: two (x, y, yaw) rows, and the seconds that the answer took."""
        step, self.steps = self.steps, self.steps + 1
        if math.dist(estimate[:2], truth[:2]) <= FOUND_WITHIN:
            self._kidnapped_at = None
        if self._kidnapped_at is not None:
            self.lost_steps += 1
            if step - self._kidnapped_at >= _GRACE_STEPS:
                self.demand_recovery()
        elif step:
            self._sums += np.abs(estimate - truth)  # the simulator does not wrap the yaw error
        if step:
            self.clock += _FRAME * max(1, math.ceil(latency / _FRAME))
        if step <= _GRACE_STEPS or self.failure:
            return
        for error, (name, limit, unit) in zip(self.mean_errors, _LIMITS, strict=True):
            if error > limit:
                self.failure = f"at step {step} the mean {name} error is over {limit:g} {unit}"
                return
        if self.clock > _TIME_LIMIT:
            self.failure = f"at step {step} the simulator's clock is past {_TIME_LIMIT:g} s"
