"""Finds the files that are installed beside the code, under pip, colcon or in a checkout."""

from pathlib import Path

from ..core.errors import InputError


def shared_file(relative: str) -> Path:
    """The path of a shipped file, such as `config/udacity.yaml`."""
    package = Path(__file__).resolve().parents[1]
    for folder in (package.parent, *(p / "share" / "kidnapped_pf" for p in package.parents)):
        if (folder / relative).exists():
            return folder / relative
    raise InputError(f"{relative} is missing from this installation of kidnapped_pf")
