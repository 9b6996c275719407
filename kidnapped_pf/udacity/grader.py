"""The simulator's grading rule."""

from __future__ import annotations

import math

import numpy as np

from ..core.geometry import Array

SUCCESS = "Success! Your particle filter passed!"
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
        self._sums = np.zeros(3)

    @property
    def mean_errors(self) -> Array:
        """Of x, y and yaw."""
        return self._sums / max(self.steps, 1)

    def add(self, estimate: Array, truth: Array, latency: float) -> None:
        """Grade one step: two (x, y, yaw) rows, and the seconds that the answer took."""
        step, self.steps = self.steps, self.steps + 1
        if step:
            self._sums += np.abs(estimate - truth)  # the simulator does not wrap the yaw error
            self.clock += _FRAME * max(1, math.ceil(latency / _FRAME))
        if step <= _GRACE_STEPS or self.failure:
            return
        for error, (name, limit, unit) in zip(self.mean_errors, _LIMITS, strict=True):
            if error > limit:
                self.failure = f"at step {step} the mean {name} error is over {limit:g} {unit}"
                return
        if self.clock > _TIME_LIMIT:
            self.failure = f"at step {step} the simulator's clock is past {_TIME_LIMIT:g} s"
