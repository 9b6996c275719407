"""Reads what is left of storage files whose recorder was killed, or that were cut short.

rosbags refuses those, since their index is written last.
"""

from __future__ import annotations

import contextlib
import io
import os
import shutil
import sqlite3
import struct
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO

from .compression import LARGEST_RECORD, inflate

#: Topic, type name, serialized message.
Record = tuple[str, str, bytes]

MCAP_MAGIC = b"\x89MCAP0\r\n"
_SCHEMA, _CHANNEL, _MESSAGE, _CHUNK, _DATA_END = 3, 4, 5, 6, 15


def scan_mcap(path: Path) -> Iterator[Record]:
    """Every whole message, front to back, including those of an unfinished chunk."""
    types: dict[int, str] = {}
    channels: dict[int, tuple[str, str]] = {}
    with path.open("rb") as file, contextlib.suppress(struct.error, KeyError):
        file.seek(len(MCAP_MAGIC))
        for opcode, body in _records(file, nested=False):
            if opcode == _SCHEMA:
                types[struct.unpack_from("<H", body)[0]] = _string(body, 2)
            elif opcode == _CHANNEL:
                channel, schema = struct.unpack_from("<HH", body)
                channels[channel] = _string(body, 4), types.get(schema, "")
            elif opcode == _MESSAGE:
                yield *channels[struct.unpack_from("<H", body)[0]], body[22:]


def _records(file: BinaryIO, nested: bool) -> Iterator[tuple[int, bytes]]:
    while len(head := file.read(9)) == 9:
        opcode, size = struct.unpack("<BQ", head)
        if size > LARGEST_RECORD or opcode in (0, _DATA_END):
            return
        body = file.read(size)
        if opcode == _CHUNK and not nested:
            compression = _string(body, 28)
            content = inflate(body[40 + len(compression) :], compression)
            yield from _records(io.BytesIO(content), nested=True)
        elif len(body) == size:
            yield opcode, body


def _string(body: bytes, at: int) -> str:
    (size,) = struct.unpack_from("<I", body, at)
    return body[at + 4 : at + 4 + size].decode(errors="replace")


def scan_sqlite(path: Path) -> Iterator[Record]:
    """The messages in the order of writing, up to the first that is damaged."""
    with tempfile.TemporaryDirectory() as folder:
        copy = Path(folder, "bag.db3")  # SQLite writes when it applies a log, so not in place
        for suffix in ("", "-wal"):
            if os.path.exists(f"{path}{suffix}"):
                shutil.copyfile(f"{path}{suffix}", f"{copy}{suffix}")
        os.truncate(copy, _whole_pages(copy))
        with contextlib.closing(sqlite3.connect(copy)) as db, contextlib.suppress(sqlite3.Error):
            db.execute("PRAGMA writable_schema = ON")  # tolerates a file shorter than it claims
            topics = {row[0]: row[1:] for row in db.execute("SELECT id, name, type FROM topics")}
            for topic, data in db.execute("SELECT topic_id, data FROM messages ORDER BY id"):
                if topic in topics:
                    yield *topics[topic], data


def _whole_pages(path: Path) -> int:
    """SQLite would fill half a page up with zeros, and so invent messages."""
    with path.open("rb") as file:
        page = int.from_bytes(file.read(18)[16:], "big")
    page = page if page >= 512 else 65536
    return path.stat().st_size // page * page
