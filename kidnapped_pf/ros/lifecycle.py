"""A managed node that says why a transition failed, and outlives an invalid one."""

from __future__ import annotations

import traceback
from collections.abc import Callable
from functools import partial
from typing import Any

from lifecycle_msgs.msg import Transition
from lifecycle_msgs.srv import ChangeState
from rclpy.lifecycle import LifecycleNodeMixin, TransitionCallbackReturn

from ..core.errors import InputError
from .base_node import BaseNode
from .bond import ManagerBond

_NAMES = {
    getattr(Transition, name): name.removeprefix("TRANSITION_").lower()
    for name in dir(Transition)
    if name.startswith("TRANSITION_")
}


class ManagedNode(LifecycleNodeMixin, BaseNode):
    """A subclass gives the four steps. One that raises InputError leaves the state as it was."""

    def __init__(self, name: str, **options: Any) -> None:
        BaseNode.__init__(self, name, **options)
        LifecycleNodeMixin.__init__(self)
        self._bond = ManagerBond(self)
        self._state = "unconfigured"
        self._is_managed = False  # until someone asks for a transition
        self._failure: Exception | None = None
        for service in self.services:
            if service.srv_type is ChangeState:
                service.callback = partial(self._change_state, service.callback)

    def configure(self) -> None:
        raise NotImplementedError

    def activate(self) -> None:
        raise NotImplementedError

    def deactivate(self) -> None:
        raise NotImplementedError

    def clean_up(self) -> None:
        raise NotImplementedError

    def start_by_itself(self) -> None:
        """Go to active, or raise what stands in the way."""
        for trigger in (self.trigger_configure, self.trigger_activate):
            trigger()
            if self._failure:
                raise self._failure

    def wind_down(self) -> None:
        """From any state."""
        self._bond.end()
        if self._state == "active":
            self._state = "inactive"
            self.deactivate()
        if self._state == "inactive":
            self._state = "unconfigured"
            self.clean_up()

    def on_configure(self, state: Any) -> Any:
        return self._go("inactive", self.configure)

    def on_activate(self, state: Any) -> Any:
        return self._go("active", self.activate, *[self._bond.form] * self._is_managed)

    def on_deactivate(self, state: Any) -> Any:
        return self._go("inactive", self._bond.end, self.deactivate)

    def on_cleanup(self, state: Any) -> Any:
        return self._go("unconfigured", self.clean_up)

    def on_shutdown(self, state: Any) -> Any:
        return self._go("finalized", self.wind_down)

    def on_error(self, state: Any) -> Any:
        return self._go("unconfigured", self.wind_down)

    def _go(self, goal: str, *steps: Callable[[], None]) -> Any:
        try:
            for step in steps:
                step()
        except Exception as error:  # rclpy would swallow it without a word
            self._failure, is_input = error, isinstance(error, InputError)
            if self._is_managed:
                cause = error if is_input else traceback.format_exc()
                self.get_logger().error(f"cannot become {goal}: {cause}")
            return TransitionCallbackReturn.FAILURE if is_input else TransitionCallbackReturn.ERROR
        self._state = goal
        if self._is_managed:
            self.inform(f"now {goal}")
        return TransitionCallbackReturn.SUCCESS

    def _change_state(self, change: Callable[[Any, Any], Any], request: Any, response: Any) -> Any:
        self._is_managed, self._failure = True, None
        try:
            response = change(request, response)
        except RuntimeError:  # rcl's answer to a transition that this state does not have
            response.success = False
        if not response.success and not self._failure:
            asked = request.transition
            name = asked.label[:40] or _NAMES.get(asked.id, asked.id)
            text = f"the transition {name!r} was refused, since the node is {self._state}"
            if name == "configure" and self.get_parameter("autostart").value:
                text += "; under a lifecycle manager, set autostart to false"
            self.get_logger().warning(text)
        return response
