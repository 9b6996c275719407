"""The summary of a fit, on the terminal."""

from __future__ import annotations

from typing import Any

_LAID = "truth_after_rigid_fit"
_RESIDUALS = (
    ("median_abs_along", "along the ray", "{:.3f} m"),
    ("median_abs_across", "across the ray", "{:.3f} m"),
)
_SCORES = (
    ("position_rmse", "position RMSE", "{:.3f} m"),
    ("inside_95_ellipse", "inside the 95% ellipse", "{:.0%}"),
    ("matched_share", "detections matched", "{:.0%}"),
)


def print_fit(summary: dict[str, Any], checks: bool = True) -> None:
    """`checks`: whether the command checks its fit on a part of the drive."""
    width = max(map(len, [*summary["fitted"], *(label for _, label, _ in _SCORES)]))

    def row(label: str, before: str, after: str, more: str = "") -> None:
        print(f"  {label:<{width}} {before:>11} {after:>11}  {more}".rstrip())

    def compare(heading: str, figures: dict[str, Any], rows: tuple[tuple[str, ...], ...]) -> None:
        print(heading)
        for key, label, form in rows:
            pair = figures["before"][key], figures["after"][key]
            if pair != (None, None):
                row(label, *("-" if value is None else form.format(value) for value in pair))

    row("", "before", "after")
    print("Fitted values:")
    for name, fitted in summary["fitted"].items():
        deviation = "" if fitted["deviation"] is None else f"+- {fitted['deviation']:.2g} "
        row(name, f"{fitted['before']:.4g}", f"{fitted['value']:.4g}", deviation + fitted["unit"])
    compare("Median residual of a detection:", summary["residuals"], _RESIDUALS)
    if check := summary["check"]:
        heading = f"The filter against the smoothed track, on {check['seconds']:.0f} s not fitted:"
        compare(heading, check, _SCORES)
    elif checks:
        print("Not checked: the drive is too short to keep a part of it out of the fit.")
    if errors := summary.get("errors"):
        how = ", after a rigid fit since the frames differ" if summary.get(_LAID) else ""
        print(f"The smoothed track against ground truth{how}: RMSE {errors['position_rmse']:.3f} m")
    for advice in summary["advice"]:
        print(f"Advice: {advice}")
