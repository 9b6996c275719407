"""The executables of the two nodes. `python -m kidnapped_pf.ros NAME` runs them too."""

from __future__ import annotations

import importlib
import os
import signal
import sys
from collections.abc import Callable

NEEDS_ROS = "source a ROS 2 installation, or install this package with its ros extra"


def localizer_node() -> int:
    return _run("localizer_node", "LocalizerNode")


def udacity_bridge_node() -> int:
    return _run("udacity_bridge_node", "UdacityBridgeNode")


def _run(executable: str, class_name: str) -> int:
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # before NumPy loads
    _on_signals(lambda *_: os._exit(0))  # nothing to tidy up yet
    try:
        import rclpy
        from rclpy.signals import SignalHandlerOptions

        node_class = getattr(importlib.import_module(f"{__package__}.{executable}"), class_name)
    except ImportError as error:
        return _fail(executable, f"{error}; {NEEDS_ROS}")
    from ..core.errors import InputError

    try:
        rclpy.init(signal_handler_options=SignalHandlerOptions.NO)
    except RuntimeError as error:
        return _fail(executable, f"ROS refused the arguments: {' '.join(str(error).split())}")
    try:
        node = node_class()
        # Only noted: an exception raised inside rclpy's C code comes out as some other error,
        # and a lock, as in threading.Event, hangs when a second signal interrupts the first.
        signals: list[int] = []
        _on_signals(lambda number, _: signals.append(number))
        node.run(lambda: not signals)
        node.destroy_node()
    except InputError as error:
        return _fail(executable, str(error))
    finally:
        rclpy.try_shutdown()
        _on_signals(signal.SIG_IGN)  # launch repeats the terminal's Ctrl-C
    return 0


def _on_signals(handler: Callable[[int, object], object] | signal.Handlers) -> None:
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, handler)


def _fail(executable: str, cause: str) -> int:
    print(f"{executable}: error: {cause}", file=sys.stderr)
    return 1


if __name__ == "__main__":
    executables = {"localizer_node": localizer_node, "udacity_bridge_node": udacity_bridge_node}
    sys.exit(executables[sys.argv.pop(1)]())
