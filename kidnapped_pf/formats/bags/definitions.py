"""Finds the definition of a message type: the bag's own, the user's, or a built-in one."""

from __future__ import annotations

import contextlib
import re
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

from ...core.errors import InputError, printable
from .layouts import layouts_of

#: rosbags' parsed definitions: (constants, fields) by type name.
Types = dict[str, Any]

_LARGEST_TEXT = 2**20
_LONGEST_ARRAY = 10_000  # of nested messages or strings: rosbags writes code for each element


def read_packages(folders: Iterable[Path]) -> Types:
    """The types in the .msg files of each package's folder, or of its msg folder."""
    types: Types = {}
    for folder in folders:
        if not (files := sorted([*folder.glob("*.msg"), *folder.glob("msg*/**/*.msg")])):
            raise InputError(f"--msg-path {folder}: there are no .msg files in such a folder")
        package = _package_name(folder.resolve())
        for file in files:
            try:
                with file.open("rb") as opened:
                    data = opened.read(_LARGEST_TEXT + 1)
                is_wide = data.startswith((b"\xff\xfe", b"\xfe\xff"))
                text = data.decode("utf-16" if is_wide else "utf-8-sig", errors="replace")
                types |= parse(text, f"{package}/msg/{file.stem}")
            except Exception as error:  # the parser fails in many ways
                raise InputError(
                    f"{file} is no message definition: {printable(error, 200)}"
                ) from None
    return types


def _package_name(folder: Path) -> str:
    """A checkout's folder is often not named like its package."""
    root = folder.parent if re.fullmatch(r"msgs?", folder.name) else folder
    with contextlib.suppress(OSError):
        manifest = (root / "package.xml").read_text(errors="replace")
        if name := re.search(r"<name>\s*(\w+)\s*</name>", manifest):
            return name[1]
    return re.sub(r"\W", "_", root.name)


def parse(text: str, kind: str) -> Types:
    """A .msg or IDL text, with the definitions that a recorder has appended to it."""
    from rosbags.typesys import get_types_from_idl, get_types_from_msg

    if len(text) > _LARGEST_TEXT:
        raise ValueError("it is too long")
    text = "\n".join(text.splitlines()) + "\n"
    if not re.search(r"^\s*module\s+\w+\s*\{", text, re.MULTILINE):
        return dict(get_types_from_msg(text, kind))
    parts = re.split(r"^=+\nIDL: .*\n", re.sub(r"(?m)^\s*#.*", "", text), flags=re.MULTILINE)
    return {k: v for part in parts if part.strip() for k, v in get_types_from_idl(part).items()}


def stores_for(kind: str, own: str, users: Types, is_ros1: bool) -> Iterator[Any]:
    """A type store for each definition of the type that is whole, the most trusted first."""
    from rosbags.typesys import Stores, get_typestore

    base = Stores.ROS1_NOETIC if is_ros1 else Stores.ROS2_JAZZY
    standard = get_typestore(base).fielddefs
    sources: list[Types] = []
    with contextlib.suppress(Exception):  # a definition that cannot be read is as good as none
        sources += [parse(own, kind)] if own.strip() else []
    sources += [users, standard]
    sources += [_parse_all(texts) for texts in layouts_of(kind)]
    if kind.startswith("visualization_msgs/") and not is_ros1:  # Humble added fields to Marker
        sources.append(get_typestore(Stores.ROS2_FOXY).fielddefs)
    for source in sources:
        try:
            needed = _needed(kind, source[kind], {**standard, **users, **source})
            store = get_typestore(base)
            for name in needed:
                if name in standard and needed[name][1] != standard[name][1]:
                    del store.fielddefs[name]
            store.register({k: v for k, v in needed.items() if k not in store.fielddefs})
            store.get_msgdef(kind)
        except Exception:  # the type or one of its parts is missing, or holds itself
            continue
        yield store


def _parse_all(texts: dict[str, str]) -> Types:
    return {kind: parse(text, kind)[kind] for kind, text in texts.items()}


def element_of(field: Any) -> tuple[str, int | None]:
    """A parsed field's type, and its length: None if it is no list, 0 if that may vary."""
    from rosbags.interfaces import Nodetype

    (node, detail), length = field, None
    if node in (Nodetype.ARRAY, Nodetype.SEQUENCE):
        length = detail[1] if node == Nodetype.ARRAY else 0
        node, detail = detail[0]
    return detail if node == Nodetype.NAME else detail[0], length


def _needed(kind: str, definition: Any, known: Types) -> Types:
    needed, queue = {kind: definition}, [definition]
    for _, fields in queue:
        for element, length in (element_of(field) for _, field in fields):
            if (length or 0) > _LONGEST_ARRAY and ("/" in element or element == "string"):
                raise ValueError("an array is too long")
            if "/" in element and element not in needed:
                needed[element] = known[element]
                queue.append(known[element])
    return needed
