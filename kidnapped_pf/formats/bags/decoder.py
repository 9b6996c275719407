"""Turns the bytes of one message type into messages."""

from __future__ import annotations

import math
from typing import Any

from ...core.errors import InputError, printable
from .compression import ZSTD_MAGIC, inflate
from .definitions import Types, element_of, stores_for

# ROS 1's tf/tfMessage has the same fields as its successor.
_RENAMED = {"tf/msg/tfMessage": "tf2_msgs/msg/TFMessage"}
_NEVER_CHANGED = "geometry_msgs/", "nav_msgs/", "sensor_msgs/", "tf2_msgs/"


class Decoder:
    """Types can share a name, so each definition is tried until one fits the bytes."""

    def __init__(self, kind: str, own: str, users: Types, is_ros1: bool) -> None:
        self._kind = _RENAMED.get(kind, kind)
        self._is_ros1 = is_ros1
        is_standard = self._kind.startswith(_NEVER_CHANGED)
        self._stores = list(stores_for(self._kind, "" if is_standard else own, users, is_ros1))
        self._is_guess = not is_standard and not own.strip()
        self._longest_read, self._shortest_failed = 0, math.inf

    @property
    def types(self) -> dict[str, Any]:
        """The definitions of the type and its parts; empty if there are none."""
        return self._stores[0].fielddefs if self._stores else {}

    def fields_of(self, kind: str) -> dict[str, str]:
        """The types of the fields of the type or of a part; those of lists end in "[]"."""
        fields = {}
        for name, field in self.types[kind][1]:
            element, length = element_of(field)
            fields[name] = element if length is None else f"{element}[]"
        return fields

    def decode(self, data: bytes) -> Any:
        """None if no definition fits."""
        if not isinstance(data, bytes | memoryview):  # SQLite takes any value in any column
            return None
        if not self._is_ros1 and data[:4] == ZSTD_MAGIC:
            data = inflate(data, "zstd")
        for place, store in enumerate(self._stores):
            read = store.deserialize_ros1 if self._is_ros1 else store.deserialize_cdr
            try:
                message = read(data, self._kind)
            except Exception:  # damaged bytes fail in whatever way they happen to
                continue
            if place:
                self._stores.insert(0, self._stores.pop(place))
            self._longest_read = max(self._longest_read, len(data))
            return message
        self._shortest_failed = min(self._shortest_failed, len(data))
        return None

    def check(self) -> None:
        """Raise if the definition is missing, or proved wrong: any layout fits empty lists."""
        if not self._stores:
            cause = "the bag has no usable definition of"
        elif self._is_guess and self._longest_read < self._shortest_failed < math.inf:
            cause = "the bag has no definition, and the known ones do not fit its messages, of"
        else:
            return
        raise InputError(
            f"{cause} the type {printable(self._kind, 100)}; name the folder of its package, "
            "and of each package that it uses, with --msg-path DIR"
        )
