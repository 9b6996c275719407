"""Reading and writing bags without ROS. rosbags is imported only when a bag is opened."""

import importlib

from ...core.errors import InputError


def require_rosbags(purpose: str) -> None:
    """The ROS package does not bring it."""
    try:
        importlib.import_module("rosbags.typesys")
    except ImportError as error:
        raise InputError(
            f"{purpose} needs the Python package rosbags ({error}); install it with "
            "'python3 -m pip install --user rosbags', on Ubuntu 24.04 with --break-system-packages"
        ) from None
