"""The arguments that name and adjust a study."""

from collections.abc import Callable
from typing import TYPE_CHECKING

import click

from sweep._errors import InputError
from sweep._input.messages import DECIMAL_COMMA, quoted
from sweep_kernels import methods

if TYPE_CHECKING:
    from sweep._input.study import CheckedStudy

_SET_FORM = "NAME=VALUE, such as k=38"
_SCAN_FORM = "NAME=FROM:TO:POINTS, such as k=0.5:50:1000; add :log for log spacing"
_ENDS_FORM = "NAME=FROM:TO beside sobol=N, such as k=0.5:50; add :log for log spacing"


def study_options(command: Callable[..., None]) -> Callable[..., None]:
    """Give `command` the arguments of `load_study`, as `study`, `settings`, `scans` and `method`."""
    study = click.argument("study")
    settings = click.option("--set", "settings", multiple=True, metavar="NAME=VALUE", help="Change a parameter.")
    scans = click.option(
        "--scan", "scans", multiple=True, metavar="NAME=FROM:TO:POINTS", help="Replace the study's scan."
    )
    method = click.option(
        "--method", type=click.Choice(methods.NAMES), help="Replace the study's method of integration."
    )
    return study(settings(scans(method(command))))


def load_study(
    source: str, settings: tuple[str, ...], scans: tuple[str, ...], method: str | None = None
) -> "CheckedStudy":
    """The study `source` after the --set, --scan and --method options."""
    from sweep._input.load import load_changed

    changes: dict[str, object] = {"parameters": _pairs("--set", settings, _SET_FORM)}
    if scans:
        changes["scan"] = _scan(_pairs("--scan", scans, _SCAN_FORM))
    if method:
        changes["integration"] = {"method": method}
    return load_changed(source, changes, {"parameters": "--set", "scan": "--scan"})


def _pairs(option: str, texts: tuple[str, ...], form: str) -> dict[str, str]:
    pairs = {}
    for text in texts:
        name, _, value = (part.strip() for part in text.strip(" \"'“”‘’").partition("="))
        if not name or not value or "=" in value:
            raise InputError(f"{option} {quoted(text)} is not understood. Write {form}, with one {option} for each.")
        if name in pairs:
            raise InputError(f"{option}: the parameter {quoted(name)} is given twice. Keep one.")
        pairs[name] = value
    return pairs


def _scan(pairs: dict[str, str]) -> dict[str, object]:
    """With sobol=N an axis has only its ends. A parameter named sobol has an axis, and so a colon."""
    if "sobol" not in pairs or ":" in pairs["sobol"]:
        return {name: _axis(name, text, ("from", "to", "points"), _SCAN_FORM) for name, text in pairs.items()}
    count = pairs.pop("sobol")
    return {"sobol": count} | {name: _axis(name, text, ("from", "to"), _ENDS_FORM) for name, text in pairs.items()}


def _axis(name: str, text: str, keys: tuple[str, ...], form: str) -> dict[str, str]:
    parts = text.split(":")
    spaced = len(parts) == len(keys) + 1 and ("points" in keys or parts[-1].strip().isalpha())
    if len(parts) != len(keys) and not spaced:
        hint = f" {DECIMAL_COMMA}" if "," in text else ""
        raise InputError(f"--scan {quoted(f'{name}={text}')} is not understood. Write {form}.{hint}")
    return dict(zip((*keys, "spacing"), parts, strict=False))
