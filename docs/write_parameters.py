"""Writes parameters.md from the definitions: `python docs/write_parameters.py`."""

from pathlib import Path

from kidnapped_pf.core.settings import PARAMETERS, PER_FRAME, Parameter

HEAD = f"""# Parameters

These are the parameters of `localizer_node` and of `kidnapped-pf replay`. `ros2 param set` changes
the live ones on a running node, which keeps its pose; a refused change leaves everything as it was.
Setting `map_file`, even to the same path, reads the map again. [Tuning](tuning.md) says how to
choose values, and `write_parameters.py` makes this page.

`frames.FRAME.NAME`, such as `frames.uwb.radial_std`, sets a value for the sensor in that frame
alone. NAME is one of {", ".join(f"`{name}`" for name in PER_FRAME)}.

| Name | Default | Unit | Range | Live | Meaning |
|---|---|---|---|---|---|
"""


def _row(p: Parameter) -> str:
    default = f'"{p.default}"' if isinstance(p.default, str) else str(p.default).lower()
    span = f"{p.low:g} to {p.high:g}" if p.high else ""
    cells = f"`{p.name}`", default, p.unit, span, "yes" if p.live else "no", p.help
    return f"| {' | '.join(cells)} |\n"


def page() -> str:
    return HEAD + "".join(map(_row, PARAMETERS.values()))


if __name__ == "__main__":
    Path(__file__).with_name("parameters.md").write_text(page(), encoding="utf-8")
