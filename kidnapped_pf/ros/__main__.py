"""The executables of the two nodes. `python -m kidnapped_pf.ros NAME` runs them too."""

from __future__ import annotations

import importlib
import os
import signal
import sys
import threading

NEEDS_ROS = "source a ROS 2 installation, or install this package with its ros extra"


def localizer_node() -> int:
    return _run("localizer_node", "LocalizerNode")


def udacity_bridge_node() -> int:
    return _run("udacity_bridge_node", "UdacityBridgeNode")


def _run(executable: str, class_name: str) -> int:
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # before NumPy loads
    stop, started = threading.Event(), threading.Event()
    # A flag, because an exception raised inside rclpy's C code comes out as some other error.
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda *_: stop.set() if started.is_set() else os._exit(0))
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
        started.set()
        node.run(stop)
        node.destroy_node()
    except InputError as error:
        return _fail(executable, str(error))
    finally:
        rclpy.try_shutdown()
        for number in (signal.SIGINT, signal.SIGTERM):
            signal.signal(number, signal.SIG_IGN)  # launch repeats the terminal's Ctrl-C
    return 0


def _fail(executable: str, cause: str) -> int:
    print(f"{executable}: error: {cause}", file=sys.stderr)
    return 1


if __name__ == "__main__":
    executables = {"localizer_node": localizer_node, "udacity_bridge_node": udacity_bridge_node}
    sys.exit(executables[sys.argv.pop(1)]())
