"""What both nodes share: described parameters and throttled warnings."""

from __future__ import annotations

import math
import time
from collections.abc import Mapping
from typing import Any

from rcl_interfaces.msg import FloatingPointRange, IntegerRange, ParameterDescriptor
from rclpy.node import Node

from ..core.settings import PARAMETERS, Parameter, definition_of, misspelt

_WARNING_PERIOD = 5.0  # s
_UNTHROTTLED = ("time_reset",)


class BaseNode(Node):
    def __init__(self, name: str, **options: Any) -> None:
        super().__init__(name, automatically_declare_parameters_from_overrides=True, **options)
        self._warned_at: dict[str, float] = {}

    def declare(self, definitions: Mapping[str, Parameter]) -> dict[str, Any]:
        """Declare parameters and return their values. Bad ones are refused, unknown ones named."""
        given = {name: p.value for name, p in self.get_parameters_by_prefix("").items()}
        for text in misspelt(given, definitions):
            self.warn(text, text)
        if definitions is PARAMETERS:  # and those that were given for a single sensor
            definitions = PARAMETERS | {n: d for n in given if (d := definition_of(n))}
        values = {name: d.check(given.get(name, d.default)) for name, d in definitions.items()}
        for name, value in values.items():
            if name in given:
                self.undeclare_parameter(name)
            self.declare_parameter(name, value, _describe(definitions[name]), ignore_override=True)
        return values

    def inform(self, text: str) -> None:
        self.get_logger().info(text)

    def warn(self, kind: str, text: str) -> None:
        """Log a warning, but each kind only every few seconds."""
        now = time.monotonic()
        if kind in _UNTHROTTLED or now - self._warned_at.get(kind, -math.inf) >= _WARNING_PERIOD:
            self._warned_at[kind] = now
            self.get_logger().warning(text)


def _describe(definition: Parameter) -> ParameterDescriptor:
    descriptor = ParameterDescriptor(
        description=definition.help + (f" [{definition.unit}]" if definition.unit else ""),
        read_only=not definition.live,
        dynamic_typing=True,  # so that 50 passes for 50.0; `check` guards the type
    )
    low, high = definition.low, definition.high
    if type(definition.default) is int:
        descriptor.integer_range = [IntegerRange(from_value=int(low), to_value=int(high))]
    elif type(definition.default) is float:
        descriptor.floating_point_range = [
            FloatingPointRange(from_value=float(low), to_value=float(high))
        ]
    return descriptor
