"""What both nodes share: described parameters and throttled warnings."""

from __future__ import annotations

import contextlib
import math
import time
from collections.abc import Iterable, Mapping
from typing import Any

from rcl_interfaces.msg import (
    FloatingPointRange,
    IntegerRange,
    ParameterDescriptor,
    SetParametersResult,
)
from rclpy.node import Node
from rclpy.parameter import Parameter as RosParameter
from rosgraph_msgs.msg import Clock

from ..core.errors import InputError
from ..core.settings import PARAMETERS, Parameter, definition_of, misspelt

_WARNING_PERIOD = 5.0  # s
_UNTHROTTLED = ("time_reset",)


class BaseNode(Node):
    def __init__(self, name: str, **options: Any) -> None:
        super().__init__(name, automatically_declare_parameters_from_overrides=True, **options)
        self.resting: set[Any] = set()  # subscriptions that are not to wake it
        self._warned_at: dict[str, float] = {}

    def declare_parameters(
        self, namespace: str, parameters: list[Any], *rest: Any, **options: Any
    ) -> Any:
        """rclpy finds no type in an empty list, such as `plugins: []`, and would raise."""
        untyped = ParameterDescriptor(dynamic_typing=True)
        parameters = [(p[0], None, untyped) if p[1:2] == (None,) else p for p in parameters]
        return super().declare_parameters(namespace, parameters, *rest, **options)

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
        if hasattr(self, "add_pre_set_parameters_callback"):  # Humble has none
            self.add_pre_set_parameters_callback(lambda new: list(map(_as_defined, new)))
        return values

    def refuse(self, names: Iterable[str], reason: str) -> SetParametersResult:
        """The answer to a parameter change that cannot be made."""
        self.get_logger().warning(f"a parameter change was refused: {reason}")
        for name in filter(self.has_parameter, names):  # rclpy has noted the refused value's type
            self.describe_parameter(name).type = self.get_parameter(name).type_.value
        return SetParametersResult(successful=False, reason=reason)

    def stop_listening(self) -> None:
        """To all but the clock, which is rclpy's own."""
        self.resting.clear()
        for subscription in list(self.subscriptions):
            if subscription.msg_type is not Clock:
                self.destroy_subscription(subscription)

    def inform(self, text: str) -> None:
        self.get_logger().info(text)

    def warn(self, kind: str, text: str) -> None:
        """Log a warning, but each kind only every few seconds."""
        now = time.monotonic()
        if kind in _UNTHROTTLED or now - self._warned_at.get(kind, -math.inf) >= _WARNING_PERIOD:
            self._warned_at[kind] = now
            self.get_logger().warning(text)


def _as_defined(parameter: RosParameter) -> RosParameter:
    """A number in its parameter's type. `ros2 param set` sends 3e-4 as text, and 50 as whole."""
    definition, value = definition_of(parameter.name), parameter.value
    if definition and type(definition.default) in (int, float):
        with contextlib.suppress(ValueError, InputError):  # it is refused later, with the reason
            value = float(value) if isinstance(value, str) else value
            value = definition.check(value)
        return (
            RosParameter(parameter.name, value=value) if type(value) in (int, float) else parameter
        )
    return parameter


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
