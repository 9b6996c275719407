"""The compressions that bags use, through the libraries that rosbags brings."""

from __future__ import annotations

import importlib
import sys
from pathlib import Path
from typing import Any

ZSTD_MAGIC = b"\x28\xb5\x2f\xfd"
LARGEST_RECORD = 2**30


def _zstd() -> Any:
    return importlib.import_module(
        "compression.zstd" if sys.version_info >= (3, 14) else "backports.zstd"
    )


def inflate(data: bytes, compression: str) -> bytes:
    """As much of the data as can be unpacked."""
    import lz4.frame

    try:
        if compression == "zstd":
            return _zstd().ZstdDecompressor().decompress(data, LARGEST_RECORD)
        if compression == "lz4":
            return lz4.frame.LZ4FrameDecompressor().decompress(data)
    except (_zstd().ZstdError, RuntimeError):
        return b""
    return data


def unpack_file(packed: Path, plain: Path) -> str | None:
    """Unpack a zstd file as far as it goes. Returns what stopped that early, if anything did."""
    with _zstd().open(packed) as source, plain.open("wb") as target:
        try:
            while block := source.read1(2**16):
                target.write(block)
        except (_zstd().ZstdError, EOFError) as error:
            return str(error)
    return None
