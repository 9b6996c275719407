"""Notices a simulator that is connected and sends no steps. No server can wake it."""

from __future__ import annotations

import asyncio

from ..core.errors import Warn

_ADVICE = (
    "It freezes for good if an answer arrives while it is paused, or is lost in a reconnect. "
    "Unless it is paused or has finished, quit it and start it again"
)


class Stalls:
    """Warns once for each stall. A run goes on across connections, as the simulator redials."""

    def __init__(self, warn: Warn, patience: float) -> None:
        self._warn = warn
        self._patience = patience
        self._timers: dict[str, asyncio.TimerHandle] = {}
        self._is_in_run = False

    def expect_a_step(self) -> None:
        """After a new connection or an answer."""
        self.stop()
        self._start("silent", "has sent no telemetry")
        if self._is_in_run:
            self._start("empty", "has sent only empty telemetry, in mid-run,")

    def note_step(self) -> None:
        """Until it is answered, the wait is ours."""
        self._is_in_run = True
        self.stop()

    def note_empty(self) -> None:
        self._timers["silent"].cancel()
        self._start("silent", "has sent no telemetry")

    def note_goodbye(self) -> None:
        self._is_in_run = False

    def stop(self) -> None:
        for timer in self._timers.values():
            timer.cancel()

    def _start(self, kind: str, what: str) -> None:
        # Silence is due first, so that it is not taken for empty telemetry.
        seconds = self._patience * (1 if kind == "silent" else 2)

        def complain() -> None:
            self.stop()
            text = f"the simulator is connected but {what} for {seconds:g} s. {_ADVICE}"
            self._warn(f"simulator_{kind}", text)

        self._timers[kind] = asyncio.get_running_loop().call_later(seconds, complain)
