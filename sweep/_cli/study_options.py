"""The arguments that name and adjust a study."""

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from sweep._input.study import Study


def load_study(source: str, settings: tuple[str, ...], scans: tuple[str, ...]) -> "Study":
    """The study `source` after the --set and --scan options."""
    from sweep._input.load import load

    parameters = {name: float(value) for name, value in (text.split("=") for text in settings)}
    axes = {name: spec.split(":") for name, spec in (text.split("=") for text in scans)}
    scan = {name: {"from": float(a), "to": float(b), "points": int(n)} for name, (a, b, n) in axes.items()}
    return load(source, parameters=parameters, scan=scan or None)
