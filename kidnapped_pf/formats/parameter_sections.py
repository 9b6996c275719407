"""Finds the sections of a parameter file that seem meant for a node and do not reach it."""

from __future__ import annotations

from pathlib import Path

from ..core.errors import InputError, printable
from ..core.settings import definition_of
from .parameter_file import MARKER, NODE_NAME, applies, leaves


def ignored_sections(path: str, node: str) -> str | None:
    """A warning for the node of this full name, if it needs one. ROS itself gives none."""
    is_ours: dict[str, bool] = {}  # by section: whether it sets a parameter of the localizer
    try:
        for keys, _, _ in leaves(Path(path)) if Path(path).is_file() else ():
            if MARKER in keys[1:]:
                at = keys.index(MARKER, 1)
                section = "/" + "/".join(key.strip("/") for key in keys[:at]).lstrip("/")
                is_known = definition_of(".".join(keys[at + 1 :])) is not None
                is_ours[section] = is_ours.get(section, False) or is_known
    except InputError:
        return None  # ROS has accepted the file, so it is not for us to refuse
    read = [section for section in is_ours if applies(section, node)]
    ignored = [section for section in is_ours if section not in read]
    if any(is_ours[section] and section != "/**" for section in read):
        return None  # it has its own; the others are other nodes'
    names = NODE_NAME, node.rpartition("/")[2]
    suspects = [section for section in ignored if section.rpartition("/")[2] in names]
    if not suspects and not any(is_ours[section] for section in read):
        suspects = [section for section in ignored if is_ours[section] or not read]
    if not suspects:
        return None
    return (
        f"{path}: the parameters for {printable(', '.join(suspects), 200)} are ignored, since "
        f"this node is {node}; head them with '{node}:' or '/**:'"
    )
