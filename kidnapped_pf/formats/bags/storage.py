"""What a storage file of any format offers."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Collection, Iterator
from typing import Any, NamedTuple

#: Topic, type name, serialized message.
Record = tuple[str, str, bytes]


class Storage(NamedTuple):
    counts: Counter[tuple[str, str]]  # of messages, by topic and type
    definitions: dict[str, str]  # by type, as .msg or IDL text
    stream: Callable[[Collection[str]], Iterator[Record]]  # the named topics, in recorded order
    damage: str = ""  # why some messages may be missing


def storage_of(reader: Any) -> Storage:
    """From one of rosbags' readers, which must be open."""
    counts: Counter[tuple[str, str]] = Counter()
    for connection in reader.connections:
        counts[connection.topic, connection.msgtype] += connection.msgcount

    def stream(topics: Collection[str]) -> Iterator[Record]:
        if wanted := [c for c in reader.connections if c.topic in topics]:
            for connection, _, data in reader.messages(wanted):
                yield connection.topic, connection.msgtype, data

    return Storage(counts, {c.msgtype: c.msgdef.data for c in reader.connections}, stream)
