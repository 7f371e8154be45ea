"""Write the page, within its limit on size."""

import html
from importlib.resources import files
from pathlib import Path
from string import Template

from sweep._errors import InputError
from sweep._explorer import points
from sweep._explorer.packing import as_json, packed
from sweep._explorer.scene import scene, shown_points, title_of
from sweep._report.output import replacing
from sweep._report.summary import summary_sections
from sweep._storage.reader import Reader

MOST_BYTES = 19_000_000  # under the 20 MB that mail servers commonly take
_MOST_UNPACKED_BYTES = 100_000_000  # which a browser reads in a few seconds
_FOR_POINTS = 0.8  # of the room for data; the rest is for lines, dots and colours
_PROBED_POINTS = 256
_LONGEST_SECTION = 100_000  # characters of one section of `sweep info`
_SCRIPTS = ("text.js", "orbits.js", "details.js", "cells.js", "chart.js", "main.js")


def write_page(reader: Reader, output: Path) -> None:
    frame = _frame(reader)
    with replacing(output, reader.path) as draft:
        before, after = (part.encode() for part in frame)
        draft.write_bytes(before + _data(reader, MOST_BYTES - len(before) - len(after)).encode() + after)


def _frame(reader: Reader) -> tuple[str, str]:
    """The page before and after its data."""
    try:
        from plotly.offline import get_plotlyjs
    except ImportError:
        raise InputError('An HTML page needs Plotly. Install it with: pip install "plotly>=6"') from None
    static = files("sweep._explorer") / "static"

    def read(name: str) -> str:
        return (static / name).read_text(encoding="utf-8")

    *others, checks = summary_sections(reader)
    parts = {
        "title": html.escape(title_of(reader.study)),
        "style": read("page.css"),
        "summary": "\n".join(map(_section, [checks, *others])),
        "plotly": get_plotlyjs(),
        "script": "\n".join(map(read, _SCRIPTS)),
    }
    before, after = (Template(half).substitute(parts) for half in read("page.html").split("$data"))
    return before, after


def _section(lines: list[str]) -> str:
    heading, *body = lines
    text = "\n".join(line.removeprefix("  ") for line in body)
    if len(text) > _LONGEST_SECTION:
        text = f"{text[:_LONGEST_SECTION]}\n... `sweep info` gives the rest."
    return f"<section><h2>{html.escape(heading[:_LONGEST_SECTION])}</h2><pre>{html.escape(text)}</pre></section>"


def _data(reader: Reader, room: int) -> str:
    """As much of the result as fits in `room` bytes."""
    most, share = _points_that_fit(reader, room), 1.0
    while True:
        text = as_json(scene(reader, shown_points(reader.study, max(most, 1)), share))
        data = packed(text)
        if len(data) <= room and len(text) <= _MOST_UNPACKED_BYTES:
            return data
        if most == 0 and share < 1e-6:
            raise InputError("This result does not fit in a page, even thinned. Export it as JSON or CSV.")
        most, share = most // 2, share / 2


def _points_that_fit(reader: Reader, room: int) -> int:
    """Judged from a sample."""
    probed = shown_points(reader.study, _PROBED_POINTS).indices.ravel()
    text = as_json(list(points.details(reader, probed)))
    samples = min(room / len(packed(text)), _MOST_UNPACKED_BYTES / len(text))
    return min(int(_FOR_POINTS * samples * len(probed)), reader.size)
