"""SQLite storage files, also those whose recorder was killed or that were cut short."""

from __future__ import annotations

import os
import shutil
import sqlite3
import tempfile
from collections import Counter
from collections.abc import Collection, Iterator
from contextlib import ExitStack, closing, suppress
from pathlib import Path

from ...core.errors import printable
from .storage import Record, Storage

SQLITE_MAGIC = b"SQLite format 3"


def open_sqlite(path: Path, stack: ExitStack) -> Storage:
    log = Path(f"{path}-wal")
    if log.exists() and log.stat().st_size:
        return _salvaged(path, stack, "its log was not merged")
    try:
        uri = f"{path.absolute().as_uri()}?immutable=1"
        return _whole(stack.enter_context(closing(sqlite3.connect(uri, uri=True))))
    except (sqlite3.Error, UnicodeError) as error:
        return _salvaged(path, stack, printable(error))


def _whole(db: sqlite3.Connection) -> Storage:
    topics = _topics(db)
    found = dict(db.execute("SELECT topic_id, count(*) FROM messages GROUP BY topic_id"))
    counts: Counter[tuple[str, str]] = Counter()
    for key, topic in topics.items():
        counts[topic] += found.get(key, 0)

    def stream(names: Collection[str]) -> Iterator[Record]:
        wanted = [key for key, (name, _) in topics.items() if name in names]
        among = ",".join("?" * len(wanted))
        query = f"SELECT topic_id, data FROM messages WHERE topic_id IN ({among})"
        for key, data in db.execute(f"{query} ORDER BY timestamp, id", wanted):
            yield *topics[key], data

    return Storage(counts, _definitions(db), stream)


def _salvaged(path: Path, stack: ExitStack, cause: str) -> Storage:
    """The messages in the order of writing, up to the first that is damaged."""
    # SQLite writes when it applies a log, so not in place.
    copy = Path(stack.enter_context(tempfile.TemporaryDirectory()), "bag.db3")
    for suffix in ("", "-wal"):
        if os.path.exists(f"{path}{suffix}"):
            shutil.copyfile(f"{path}{suffix}", f"{copy}{suffix}")
    os.truncate(copy, _whole_pages(copy))
    db = stack.enter_context(closing(sqlite3.connect(copy)))

    def scan() -> Iterator[Record]:
        with suppress(sqlite3.Error, UnicodeError):
            db.execute("PRAGMA writable_schema = ON")  # tolerates a file shorter than it claims
            topics = _topics(db)
            for key, data in db.execute("SELECT topic_id, data FROM messages ORDER BY id"):
                if key in topics:
                    yield *topics[key], data

    counts = Counter(record[:2] for record in scan())
    return Storage(counts, _definitions(db), lambda n: (r for r in scan() if r[0] in n), cause)


def _topics(db: sqlite3.Connection) -> dict[int, tuple[str, str]]:
    rows = db.execute("SELECT id, name, type FROM topics")
    return {key: (str(name), str(kind)) for key, name, kind in rows}


def _definitions(db: sqlite3.Connection) -> dict[str, str]:
    with suppress(sqlite3.Error, UnicodeError):  # the table came with Iron
        rows = db.execute("SELECT topic_type, encoded_message_definition FROM message_definitions")
        return {kind: text for kind, text in rows if isinstance(text, str)}
    return {}


def _whole_pages(path: Path) -> int:
    """SQLite would fill half a page up with zeros, and so invent messages."""
    with path.open("rb") as file:
        page = int.from_bytes(file.read(18)[16:], "big")
    page = page if page >= 512 else 65536
    return path.stat().st_size // page * page
