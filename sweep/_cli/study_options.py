"""The arguments that name and adjust a study."""

from collections.abc import Callable
from typing import TYPE_CHECKING

import click

from sweep._errors import InputError
from sweep._input.messages import DECIMAL_COMMA, quoted

if TYPE_CHECKING:
    from sweep._input.study import CheckedStudy

_SET_FORM = "NAME=VALUE, such as k=38"
_SCAN_FORM = "NAME=FROM:TO:POINTS, such as k=0.5:50:1000; add :log for log spacing"


def study_options(command: Callable[..., None]) -> Callable[..., None]:
    """Give `command` the arguments of `load_study`, as `study`, `settings` and `scans`."""
    study = click.argument("study")
    settings = click.option("--set", "settings", multiple=True, metavar="NAME=VALUE", help="Change a parameter.")
    scans = click.option(
        "--scan", "scans", multiple=True, metavar="NAME=FROM:TO:POINTS", help="Replace the study's scan."
    )
    return study(settings(scans(command)))


def load_study(source: str, settings: tuple[str, ...], scans: tuple[str, ...]) -> "CheckedStudy":
    """The study `source` after the --set and --scan options."""
    from sweep._input.load import load_changed

    changes: dict[str, object] = {"parameters": _pairs("--set", settings, _SET_FORM)}
    if scans:
        changes["scan"] = {name: _axis(name, text) for name, text in _pairs("--scan", scans, _SCAN_FORM).items()}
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


def _axis(name: str, text: str) -> dict[str, str]:
    parts = text.split(":")
    if len(parts) not in (3, 4):
        hint = f" {DECIMAL_COMMA}" if "," in text else ""
        raise InputError(f"--scan {quoted(f'{name}={text}')} is not understood. Write {_SCAN_FORM}.{hint}")
    return dict(zip(("from", "to", "points", "spacing"), parts, strict=False))
