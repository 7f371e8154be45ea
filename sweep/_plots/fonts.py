"""Find installed fonts for the characters that a text's own fonts lack, such as Chinese or Japanese ones."""

import contextlib
from functools import cache
from pathlib import Path

import matplotlib
from matplotlib import cbook, font_manager
from matplotlib.artist import Artist
from matplotlib.ft2font import FT2Font
from matplotlib.text import Text

_REGULAR_WEIGHT = 400


def complete_fonts(artist: Artist) -> None:
    """Give each text in `artist` the further font families that it needs."""
    for text in artist.findobj(Text):
        if text.get_text().isascii() or text.get_usetex():
            continue
        own = text.get_fontfamily()
        lacking = frozenset(c for c in text.get_text() if c.isprintable()) - _drawable(text)
        if further := _families_for(lacking):
            # Around a formula Matplotlib uses only the first family.
            in_formula = any(cbook.is_math_text(line) and not line.isascii() for line in text.get_text().splitlines())
            text.set_fontfamily([*further, *own] if in_formula else [*own, *further])


def _drawable(text: Text) -> set[str]:
    found: set[str] = set()
    for family in text.get_fontfamily():
        properties = text.get_fontproperties().copy()
        properties.set_family(family)
        found |= _characters_in(font_manager.findfont(properties), frozenset(text.get_text()))
    return found


def _characters_in(path: str, wanted: frozenset[str]) -> frozenset[str]:
    try:
        font = FT2Font(path)
    except (OSError, RuntimeError):
        return frozenset()
    return frozenset(c for c in wanted if font.get_char_index(ord(c)))


@cache
def _families_for(lacking: frozenset[str]) -> tuple[str, ...]:
    """Few families that together hold as many of these characters as can be had."""
    if not lacking:
        return ()
    holdings = {entry.name: _characters_in(entry.fname, lacking) for entry in _installed()}
    families = []
    while useful := [name for name, held in holdings.items() if held & lacking]:
        best = max(useful, key=lambda name: (len(holdings[name] & lacking), "Sans" in name, -len(name)))
        families.append(best)
        lacking -= holdings[best]
    return tuple(families)


@cache
def _installed() -> list[font_manager.FontEntry]:
    """The plainest face of each family on this machine.

    Matplotlib lists the fonts once and for all, so it is told of later ones. Its own are left out: they have odd
    encodings, and one draws every character as a box.
    """
    manager = font_manager.fontManager
    for path in set(font_manager.findSystemFonts()) - {entry.fname for entry in manager.ttflist}:
        with contextlib.suppress(OSError, RuntimeError, ValueError):
            manager.addfont(path)
    bundled = Path(matplotlib.get_data_path())
    entries = [entry for entry in manager.ttflist if not Path(entry.fname).is_relative_to(bundled)]
    plainest: dict[str, font_manager.FontEntry] = {}
    for entry in sorted(entries, key=lambda e: (e.name, e.style != "normal", e.weight != _REGULAR_WEIGHT, e.fname)):
        plainest.setdefault(entry.name, entry)
    return [entry for name, entry in plainest.items() if "lastresort" not in name.lower().replace(" ", "")]
