"""MCAP files: by their index where they have a whole one, else front to back.

The index is optional, and it is written last, so a recorder that was killed leaves none.
"""

from __future__ import annotations

import contextlib
import heapq
import io
import struct
import zlib
from collections import Counter
from collections.abc import Collection, Iterator
from pathlib import Path
from typing import Any, BinaryIO

from .compression import LARGEST_RECORD, inflate
from .storage import Record, Storage, storage_of

MCAP_MAGIC = b"\x89MCAP0\r\n"
_FOOTER, _SCHEMA, _CHANNEL, _MESSAGE, _CHUNK, _DATA_END = 2, 3, 4, 5, 6, 15


def open_mcap(path: Path, stack: contextlib.ExitStack) -> Storage:
    from rosbags.rosbag2.storage_mcap import McapReader

    reader = McapReader(path)
    with contextlib.suppress(Exception):  # rosbags refuses sound files too; the scan will tell
        reader.open()
        stack.callback(reader.close)
        if _is_indexed(reader):
            return storage_of(reader)
    return _scanned(path)


def _is_indexed(reader: Any) -> bool:
    counted = sum(connection.msgcount for connection in reader.connections)
    return (
        bool(reader.chunks)
        and all(chunk.message_index_offsets for chunk in reader.chunks)
        and counted == reader.statistics.message_count > 0
        and all(connection.msgtype != "__schemaless__" for connection in reader.connections)
    )


def _scanned(path: Path) -> Storage:
    scan = _Scan(path)
    counts: Counter[tuple[str, str]] = Counter()
    latest_ns = disorder_ns = 0
    for logged_ns, record in scan:
        counts[record[:2]] += 1
        latest_ns = max(latest_ns, logged_ns)
        disorder_ns = max(disorder_ns, latest_ns - logged_ns)

    def stream(topics: Collection[str]) -> Iterator[Record]:
        """By log time, as an index gives them; only those that may yet be overtaken are held."""
        held: list[tuple[int, int, Record]] = []
        for place, (logged_ns, record) in enumerate(_Scan(path)):
            if record[0] in topics:
                heapq.heappush(held, (logged_ns, place, record))
            while held and held[0][0] <= logged_ns - disorder_ns:
                yield heapq.heappop(held)[2]
        yield from (record for _, _, record in sorted(held))

    return Storage(counts, scan.definitions, stream, scan.damage)


class _Scan:
    """Every whole message with its log time, including those of an unfinished chunk."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self.definitions: dict[str, str] = {}
        self.damage = ""

    def __iter__(self) -> Iterator[tuple[int, Record]]:
        types: dict[int, str] = {}
        channels: dict[int, tuple[str, str]] = {}
        with self._path.open("rb") as file, contextlib.suppress(struct.error, KeyError):
            file.seek(len(MCAP_MAGIC))
            for opcode, body in self._records(file, nested=False):
                if opcode == _SCHEMA:
                    name, encoding, text = _strings(body, 2, 3)
                    types[struct.unpack_from("<H", body)[0]] = name
                    self.definitions[name] = text if encoding.endswith(("msg", "idl")) else ""
                elif opcode == _CHANNEL:
                    channel, schema = struct.unpack_from("<HH", body)
                    channels[channel] = _strings(body, 4, 1)[0], types.get(schema, "")
                elif opcode == _MESSAGE:
                    channel, _, logged_ns = struct.unpack_from("<HIQ", body)
                    yield logged_ns, (*channels[channel], body[22:])
                elif opcode in (_DATA_END, _FOOTER):
                    file.seek(-len(MCAP_MAGIC), io.SEEK_END)
                    if file.read() == MCAP_MAGIC:
                        return
                    break
        self.damage = "it has no proper end"

    def _records(self, file: BinaryIO, nested: bool) -> Iterator[tuple[int, bytes]]:
        while len(head := file.read(9)) == 9:
            opcode, size = struct.unpack("<BQ", head)
            if size > LARGEST_RECORD or not opcode:
                return
            body = file.read(size)
            if opcode == _CHUNK and not nested:
                length, checksum = struct.unpack_from("<QI", body, 16)
                (compression,) = _strings(body, 28, 1)
                content = inflate(body[40 + len(compression) :], compression)
                if len(content) != length or (checksum and checksum != zlib.crc32(content)):
                    self.damage = "a chunk fails its check"
                yield from self._records(io.BytesIO(content), nested=True)
            elif len(body) == size:
                yield opcode, body


def _strings(body: bytes, at: int, count: int) -> list[str]:
    strings = []
    for _ in range(count):
        start = at + 4
        at = start + struct.unpack_from("<I", body, at)[0]
        strings.append(body[start:at].decode(errors="replace"))
    return strings
