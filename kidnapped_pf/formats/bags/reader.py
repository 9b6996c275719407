"""Opens a rosbag2 folder, one of its storage files, or a ROS 1 bag, and streams its messages."""

from __future__ import annotations

import os
import re
import tempfile
from collections import Counter
from collections.abc import Callable, Collection, Iterator
from contextlib import ExitStack
from pathlib import Path
from typing import Any, NamedTuple

from ...core.errors import InputError, Warn, printable
from .compression import ZSTD_MAGIC, inflate, unpack_file
from .salvage import MCAP_MAGIC, Record, scan_mcap, scan_sqlite

_STORAGE = re.compile(r".*\.(mcap|db3)(\.zstd)?")
# ROS 1's tf/tfMessage has the same fields as its successor.
_RENAMED = {"tf/msg/tfMessage": "tf2_msgs/msg/TFMessage"}


class Topic(NamedTuple):
    name: str
    type: str
    messages: int


#: Streams the records of the named topics from one file.
_Stream = Callable[[Collection[str]], Iterator[Record]]


class Bag(ExitStack):
    """An open bag; use it in a `with`.

    The storage files are read directly, so `metadata.yaml` may be missing. Only standard
    messages are decoded, from built-in definitions, so those in the bag do not matter.
    """

    def __init__(self, path: Path, warn: Warn) -> None:
        super().__init__()
        self._warn = warn
        self._counts: Counter[tuple[str, str]] = Counter()
        self._streams: list[tuple[Path, _Stream]] = []
        self._is_ros1 = False
        try:
            for file in self._files(path):
                self._streams.append((file, self._open(file)))
        except BaseException as error:
            self.close()
            if isinstance(error, OSError):
                raise InputError(f"{error.filename or path}: {error.strerror}") from None
            if isinstance(error, ImportError):
                raise InputError(f"reading a bag needs the Python package {error.name}") from None
            raise
        self.topics = [Topic(*key, count) for key, count in sorted(self._counts.items())]

    def messages(self, topics: Collection[str]) -> Iterator[tuple[str, Any]]:
        """Topic and decoded message, in recorded order."""
        from rosbags.typesys import Stores, get_types_from_msg, get_typestore

        store = get_typestore(Stores.ROS1_NOETIC if self._is_ros1 else Stores.ROS2_JAZZY)
        if "tf2_msgs/msg/TFMessage" not in store.types:
            fields = "geometry_msgs/TransformStamped[] transforms"
            store.register(get_types_from_msg(fields, "tf2_msgs/msg/TFMessage"))
        decode = store.deserialize_ros1 if self._is_ros1 else store.deserialize_cdr
        for topic, kind, data in self._records(topics):
            try:
                if not self._is_ros1 and data[:4] == ZSTD_MAGIC:
                    data = inflate(data, "zstd")
                message = decode(data, _RENAMED.get(kind, kind))
            except Exception:  # damaged bytes fail in whatever way they happen to
                self._warn("bad_message", f"a damaged message on {printable(topic)} was skipped")
            else:
                yield topic, message

    def _records(self, topics: Collection[str]) -> Iterator[Record]:
        for file, stream in self._streams:
            try:
                yield from stream(topics)
            except Exception as error:  # as above
                self._warn("damaged_bag", f"{file} is damaged; read as far as: {printable(error)}")

    def _files(self, path: Path) -> list[Path]:
        if path.name == "metadata.yaml":
            path = path.parent
        if not path.is_dir():
            return [path]
        files = [file for file in path.iterdir() if _STORAGE.fullmatch(file.name)]
        # A recorder that was stopped while compressing leaves both forms.
        files = [f for f in files if f.suffix != ".zstd" or f.with_suffix("") not in files]
        if not files:
            raise InputError(
                f"{path} is neither a bag (no .mcap or .db3) nor a Udacity log (no gt_data.txt)"
            )
        if (metadata := path / "metadata.yaml").exists():
            listed = re.findall(r"([^\s/'\"]+\.(?:mcap|db3))", metadata.read_text(errors="replace"))
            if missing := set(listed) - {f.name.removesuffix(".zstd") for f in files}:
                self._warn("missing_file", f"{path} lacks {printable(sorted(missing), 200)}")
        else:
            self._warn("no_metadata", f"{path} has no metadata.yaml; reading its files by name")
        return sorted(files, key=lambda f: re.sub(r"\d+", lambda n: n[0].zfill(20), f.name))

    def _open(self, file: Path) -> _Stream:
        from rosbags import rosbag1
        from rosbags.rosbag2.storage_mcap import McapReader
        from rosbags.rosbag2.storage_sqlite3 import Sqlite3Reader

        plain = self._decompressed(file) if _magic(file).startswith(ZSTD_MAGIC) else file
        magic = _magic(plain)
        reader: Any
        if magic.startswith(b"#ROSBAG"):
            reader, scan, self._is_ros1 = rosbag1.Reader(plain), None, True
        elif magic.startswith(MCAP_MAGIC):
            reader, scan = McapReader(plain), scan_mcap
        elif magic.startswith(b"SQLite format 3"):
            reader, scan = Sqlite3Reader(plain), scan_sqlite
        elif not magic and self._streams:
            self._warn("damaged_bag", f"{file} is empty")
            return lambda topics: iter(())
        else:
            what = "not a bag: neither MCAP, SQLite nor ROS 1" if magic else "empty"
            raise InputError(f"{file} is {what}")

        log = Path(f"{plain}-wal")
        if log.exists() and log.stat().st_size:
            return self._salvage(file, lambda: scan_sqlite(plain), "its log was not merged")
        try:
            reader.open()
        except Exception as error:  # as in `messages`
            if scan is None:
                raise InputError(
                    f"{file} is cut short or damaged ({printable(error)}); try rosbag reindex"
                ) from None
            return self._salvage(file, lambda: scan(plain), printable(error))
        self.callback(reader.close)
        for connection in reader.connections:
            self._counts[connection.topic, connection.msgtype] += connection.msgcount

        def stream(topics: Collection[str]) -> Iterator[Record]:
            if wanted := [c for c in reader.connections if c.topic in topics]:
                for connection, _, data in reader.messages(wanted):
                    yield connection.topic, connection.msgtype, data

        return stream

    def _salvage(self, file: Path, scan: Callable[[], Iterator[Record]], cause: str) -> _Stream:
        found = Counter(record[:2] for record in scan())
        if not found and not self._streams:
            raise InputError(f"{file} is cut short or damaged, and no message is left ({cause})")
        self._warn(
            "damaged_bag",
            f"{file} is cut short or damaged ({cause}); {found.total()} messages could be read",
        )
        self._counts += found
        return lambda topics: (record for record in scan() if record[0] in topics)

    def _decompressed(self, file: Path) -> Path:
        folder = self.enter_context(tempfile.TemporaryDirectory())
        plain = Path(folder, file.stem)
        if cause := unpack_file(file, plain):
            self._warn("damaged_bag", f"{file} is cut short or damaged: {printable(cause)}")
        return plain


def _magic(file: os.PathLike[str]) -> bytes:
    with open(file, "rb") as opened:
        return opened.read(16)
