"""The lines, dots and markers of a diagram or a map."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from sweep._explorer.packing import exact, rounded
from sweep._plots import branches, cuts, marks
from sweep._plots.branches import Piece
from sweep._plots.legible import strokes
from sweep._plots.maps.attractors import NAMES, Attractors
from sweep._plots.style import ATTRACTOR_COLOURS, BLACK, BLUE, GREY
from sweep._report import words
from sweep._report.curves import read_curves
from sweep._report.records import Record, bifurcation_records
from sweep._report.regimes import STABLE
from sweep._report.selection import Cut
from sweep._storage.reader import Reader
from sweep_kernels.arrays import Floats, Ints
from sweep_kernels.codes import AttractorType, BifurcationType

_MOST_STEPS = 200  # on one attractor of a map
_EXTREMES = {
    AttractorType.EQUILIBRIUM: "stable equilibrium",
    AttractorType.PERIODIC: "stable cycle",
    AttractorType.NEUTRAL: "extremes of neutral orbits",
}


@dataclass
class Allowance:
    """How many `samples` a layer may have and how many `bifurcations` are listed, and whether that has bitten."""

    samples: int
    bifurcations: int
    thinned: bool = False

    def kept(self, count: int, of: int | None = None) -> Ints:
        """Evenly spread places among `count` samples, with both ends. They are part `of` a layer of this many."""
        total = max(count, of or 0)
        if total <= self.samples:
            return np.arange(count)
        self.thinned = True
        wanted = min(max(count * self.samples // total, 2), count)
        return np.linspace(0, count - 1, wanted).round().astype(np.int64)

    def strokes(self, strokes: list[tuple[Floats, Floats]]) -> tuple[Floats, Floats]:
        """Several curves as one, with gaps between them."""
        total = sum(len(x) for x, _ in strokes)
        xs, ys = [], []
        for x, y in (strokes[i] for i in self.kept(len(strokes))):
            kept = self.kept(len(x), total)
            xs += [x[kept], np.array([np.nan])]
            ys += [y[kept], np.array([np.nan])]
        return np.concatenate(xs), np.concatenate(ys)


def diagram(reader: Reader, along: Cut, pieces: list[Piece], allowance: Allowance) -> list[list[Record]]:
    """The layers of each variable."""
    maxima = cuts.maxima(reader, along)
    x, attractors = cuts.attracting(reader, along, "attractor_min", "attractor_max")
    at, equilibria = cuts.equilibria(reader, along, "equilibrium_type")

    def dots(place: int) -> Iterator[tuple[str, str, Floats, Floats]]:
        if not pieces:
            stable, y = np.isin(equilibria["equilibrium_type"], STABLE), equilibria["equilibrium_state"][:, place]
            yield "other equilibrium", "#999999", at[~stable], y[~stable]
            yield "stable equilibrium", BLACK, at[stable], y[stable]
        low, high = attractors["attractor_min"][:, place], attractors["attractor_max"][:, place]
        apart = ~branches.covered(pieces, place, x, low) | ~branches.covered(pieces, place, x, high)
        for kind, name in _EXTREMES.items():
            kept = (attractors["attractor_type"] == kind) & (apart | (kind == AttractorType.NEUTRAL))
            yield name, ATTRACTOR_COLOURS[kind], np.tile(x[kept], 2), np.r_[low[kept], high[kept]]
        for kind, name in cuts.MAXIMA.items():
            kept = (maxima["type"] == kind) & (maxima["place"] == place)
            yield name, ATTRACTOR_COLOURS[kind], maxima["x"][kept], maxima["y"][kept]

    return [
        [*_branches(pieces, place, allowance), *(_dots(*layer, allowance) for layer in dots(place) if len(layer[2]))]
        for place in range(len(reader.study.model.variables))
    ]


def orbit_diagram(reader: Reader, along: Cut, pieces: list[Piece], allowance: Allowance) -> list[list[Record]]:
    """The same for a map: the branches of fixed points, and points on the attractors."""
    values = along.directions[0].values
    every = Attractors.along(reader, along)
    at_rest = every.of_type(AttractorType.EQUILIBRIUM)
    sets = [("stable fixed point", BLACK, at_rest.place, at_rest.columns["attractor_state"])] * bool(len(at_rest))
    for kind, name in NAMES.items():
        if len(found := every.of_type(kind)):
            steps = min(max(allowance.samples // len(found), 1), _MOST_STEPS)
            sets.append((name, ATTRACTOR_COLOURS[kind], *found.points(steps)))
    fixed = [piece for piece in pieces if not piece.cycle]
    return [
        [
            *_branches(fixed, place, allowance),
            *(_dots(name, colour, values[at], states[:, place], allowance) for name, colour, at, states in sets),
        ]
        for place in range(len(reader.study.model.variables))
    ]


def _dots(name: str, colour: str, x: Floats, y: Floats, allowance: Allowance) -> Record:
    kept = allowance.kept(len(x))
    return {"name": name, "colour": colour, "x": exact(x[kept]), "y": rounded(y[kept])}


def _branches(pieces: list[Piece], place: int, allowance: Allowance) -> Iterator[Record]:
    for kind in sorted({piece.kind for piece in pieces}, reverse=True):  # stable ones last, and so on top
        same = [piece for piece in pieces if piece.kind == kind]
        strokes = [(piece.x, piece.high[:, place]) for piece in same]
        strokes += [(piece.x, piece.low[:, place]) for piece in same if piece.cycle]
        x, y = allowance.strokes(strokes)
        dash = "solid" if same[0].stable else "dash" if same[0].unstable else "dot"
        colour = BLUE if same[0].cycle else BLACK if same[0].stable else GREY
        yield {"name": kind.replace("\n", " "), "colour": colour, "dash": dash, "x": exact(x), "y": rounded(y)}


def curves(reader: Reader, plane: Cut, allowance: Allowance) -> Iterator[Record]:
    """The main ones, and in layers of their own the rest, which the legend turns on."""
    every = read_curves(reader, plane)
    main = {id(stroke.curve) for stroke in strokes(every, "main")}
    layers: dict[tuple[bool, bool, BifurcationType], list[Floats]] = {}
    for stroke in strokes(every, "all"):
        is_minor = id(stroke.curve) not in main
        layers.setdefault((is_minor, is_minor or not stroke.is_bold, stroke.curve.kind), []).extend(stroke.runs())
    for (is_minor, is_faint, kind), runs in sorted(layers.items()):
        x, y = allowance.strokes([(run[:, 0], run[:, 1]) for run in runs])
        name = words.spelled(kind.name) + (", minor" if is_minor else ", bounds no attractor" if is_faint else "")
        look = {"faint": is_faint, "minor": is_minor}
        yield {"name": name, "type": kind.name.lower(), "x": exact(x), "y": exact(y), **look}


def bifurcations(reader: Reader, shown: Cut, pieces: list[Piece], allowance: Allowance) -> tuple[list[Record], int]:
    """Those that are listed, and the number of all. Points of codimension two come first, and are the last to go."""
    rows = cuts.over_the_scan(reader, shown, "bifurcation")
    special = rows["bifurcation_axis"] < 0
    first, others = np.flatnonzero(special)[: allowance.bifurcations], np.flatnonzero(~special)
    others = others[np.lexsort([*rows["bifurcation_parameters"][others].T[::-1], np.zeros(len(others))])]
    room = allowance.bifurcations - len(first)
    kept = np.r_[first, others[:: max(math.ceil(len(others) / max(room, 1)), 1)][:room]]
    records = bifurcation_records(reader.study, {name: values[kept] for name, values in rows.items()})
    return [_bifurcation(reader, record, shown, pieces) for record in records], len(special)


def _bifurcation(reader: Reader, record: Record, shown: Cut, pieces: list[Piece]) -> Record:
    names = [direction.name for direction in shown.directions]
    found = {
        "name": marks.name(record),
        "type": record["type"],
        "refined": record["status"] == "refined",
        "place": ", ".join(_place(record, name) for name in names),
        "at": list(record["parameters"].values()),
    }
    if len(names) == 1:
        places = range(len(reader.study.model.variables))
        found["heights"] = rounded([branches.position(record, names[0], pieces, place)[1] for place in places])
    return found


def _place(record: Record, name: str) -> str:
    if record["along"] not in (name, None):
        return words.assignments({name: record["parameters"][name]})
    text = words.bifurcation_place(record, name)
    return f"{name} {text}" if text.startswith("between") else f"{name} = {text}"
