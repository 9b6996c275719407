"""When to look for poses that could explain the objects better than the leader does."""

from __future__ import annotations

from ..geometry import Array
from .focus import Focus
from .passes import Pass

_WORK_PER_RESTFUL_SCAN = 1000
_LEAST_REST = 5  # scans
_HASTE = 1500  # more work in each scan of the first pass after a doubt has come up


class Proposer:
    """Starts one pass after another, with rests between them.

    Unmapped objects in view are normal, and must not keep a core busy. So the rest is in
    proportion to the work, unless the pose is in doubt; then it grows only slowly.
    """

    def __init__(self) -> None:
        self._pass: Pass | None = None
        self._rest = self._rested = self._urgent_passes = 0
        self._is_urgent = self._had_left_out = False

    @property
    def has_left_out(self) -> bool:
        """Whether poses that are about as good as the last ones entered are still missing."""
        return self._had_left_out or self.is_entering

    @property
    def is_entering(self) -> bool:
        """Whether poses that may be as good as the best rival wait for their turn."""
        return self._pass is not None and self._pass.has_left_out

    def carry(self, step: Array, noise: Array) -> None:
        if self._pass:
            self._pass.carry(step, noise)

    def cancel(self) -> None:
        self._pass, self._is_urgent = None, False

    def end_pass(self) -> None:
        """Enter no more of what a search has found, and rest."""
        if self._pass and self._pass.search and self._pass.has_found:
            self._rest = _LEAST_REST + int(self._pass.search.work_done / _WORK_PER_RESTFUL_SCAN)
            self._rested, self._urgent_passes = 0, self._urgent_passes + 1
            self._had_left_out, self._pass = self._pass.has_left_out, None

    def is_due(self, urgent: bool) -> bool:
        """To be asked once per scan."""
        if urgent != self._is_urgent:
            self._is_urgent, self._urgent_passes = urgent, 0
            if urgent:
                self._pass = None  # it looks for what was seen before
        self._rested += 1
        rest = min(self._rest, self._urgent_passes // 10, 10) if urgent else self._rest
        return self._pass is not None or self._rested > rest

    def propose(self, focus: Focus, work: float) -> bool:
        """Do about so much work. Returns whether all poses on the map that fit are now entered."""
        current = self._pass = self._pass or Pass()
        current.advance(focus, work + _HASTE * (self._is_urgent and not self._urgent_passes))
        if not current.is_over:
            return False
        self.end_pass()
        return bool(current.search and current.search.is_whole) and not self.has_left_out
