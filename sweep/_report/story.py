"""Which regimes hold where, and the bifurcations between them."""

from collections import Counter
from collections.abc import Iterator

import numpy as np

from sweep._input.study import CheckedStudy
from sweep._report import words
from sweep._report.curves import is_on_a_curve, read_curves
from sweep._report.landmarks import Landmark, landmarks, most_telling
from sweep._report.records import Record, bifurcation_records
from sweep._report.regimes import Regime, Regimes, distinct
from sweep._report.selection import cut
from sweep._storage.reader import Reader
from sweep_kernels.arrays import Floats, Ints
from sweep_kernels.codes import BifurcationType

_MOST_LISTED = 40  # bifurcations in a story, or regimes in a table of shares
# An interval that holds no point is mentioned if it spans more than this share of the scan.
_NOTICEABLE = 0.01


def along_a_line(reader: Reader) -> list[str]:
    """The story of a grid in which one parameter varies."""
    line, regimes = cut(reader.study, {}, 1), Regimes(reader)
    name, values, numbers = line.directions[0].name, line.directions[0].values, regimes.of(line.indices)
    every = landmarks(reader, name)
    told = most_telling(reader, every, name, values, numbers, _MOST_LISTED)
    rows, low = [], values[0]
    for mark in [*told, None]:
        high = mark.value if mark else values[-1]
        inside = slice(np.searchsorted(values, low), np.searchsorted(values, high, "left" if mark else "right"))
        if high - low > _NOTICEABLE * (values[-1] - values[0]) or inside.stop > inside.start:
            span = f"{words.number(low)} to {words.number(high)}"
            texts = _interval(reader.study, name, values[inside], numbers[inside], regimes.found)
            rows += [("" if i else span, text) for i, text in enumerate(texts)]
        if mark:
            rows.append((f"  {_place(mark.record, name)}", f"  -- {_event(mark)}"))
        low = high
    return words.aligned(rows) + _left_out(name, every, told)


def _left_out(name: str, every: list[Landmark], told: list[Landmark]) -> list[str]:
    shown = set(map(id, told))
    others = [mark for mark in every if id(mark) not in shown]
    if not others:
        return []
    count = words.counted(sum(mark.copies for mark in others), "more bifurcation")
    extent = _extent(name, words.number(others[0].value), words.number(others[-1].value))
    return [f"  Not shown: {count}, with {extent}. `sweep export` lists them all."]


def _place(mark: Record, name: str) -> str:
    place = words.bifurcation_place(mark, name)
    return f"{name} {place}" if place.startswith("between") else f"{name} = {place}"


def _event(landmark: Landmark) -> str:
    mark = landmark.record
    text = words.bifurcation_name(mark)
    several = landmark.copies > 1
    if several:
        text += f", {landmark.copies} of them"
    if mark["period"]:
        text += f" (period {words.number(mark['period'])})"
    elif mark["state"]:
        saddle = "the saddle " if mark["type"] == "homoclinic" else ""
        text += f"{', one' if several else ''} at {saddle}{words.vector(mark['state'])}"
    return text + ", bracketed only" * (mark["status"] == "bracketed")


def _interval(study: CheckedStudy, name: str, values: Floats, numbers: Ints, found: list[Regime]) -> list[str]:
    """A line for each outcome, which says where it was seen if that is not at every point."""
    if not len(values):
        return ["(no point of the scan lies here)"]
    present = [found[number] for number in distinct(numbers)]
    seen = []
    for outcome in sorted({outcome for regime in present for outcome in regime}):
        copies = np.array([regime.count(outcome) for regime in found], np.int64)[numbers]
        seen += [(copies >= n, words.outcome_text(study.model, outcome, n)) for n in distinct(copies[copies > 0])]
    if () in present:
        seen.append((numbers == found.index(()), words.nothing_found(study)))
    seen.sort(key=lambda item: np.argmax(item[0]))
    return [text + _where(name, values, np.flatnonzero(holds)) for holds, text in seen]


def _where(name: str, values: Floats, places: Ints) -> str:
    first, last = words.number(values[places[0]]), words.number(values[places[-1]])
    if len(places) == len(values):
        return ""
    if len(places) == 1:
        return f"   [at {name} = {first}]"
    spanned = places[-1] - places[0] + 1
    share = "" if len(places) == spanned else f"at {len(places):,} of {spanned:,} points "
    return f"   [{share}from {first} to {last}]"


def shares(reader: Reader) -> list[str]:
    """How many points each regime holds."""
    regimes, counts, rows = Regimes(reader), Counter[int](), []
    for numbers in regimes.everywhere():
        counts.update(dict(enumerate(np.bincount(numbers).tolist())))
    for number, count in counts.most_common(_MOST_LISTED):
        first, *others = words.regime_lines(reader.study, regimes.found[number])
        rows += [(words.counted(count, "point"), f"{count / reader.size:6.1%}", first)]
        rows += [("", "", text) for text in others]
    more = len(counts) - _MOST_LISTED
    return words.aligned(rows) + [f"  and {more:,} rarer regimes"] * (more > 0)


def across_a_grid(reader: Reader) -> list[str]:
    """The bifurcations of a grid in which several parameters vary."""
    rows = [*_crossings(reader), *_special_points(reader)]
    return words.aligned(rows) or ["  none found"]


def _crossings(reader: Reader) -> Iterator[tuple[str, str]]:
    counts, extents = Counter[int](), dict[int, Floats]()
    apart = Counter[int]()
    plane = cut(reader.study, {}, 2, 2)
    curves = read_curves(reader, plane)
    for columns in reader.rows("bifurcation"):
        kinds = np.where(columns["bifurcation_axis"] >= 0, columns["bifurcation_type"], 0)
        if curves:
            apart.update(kinds[~is_on_a_curve(plane, columns, curves)].tolist())
        for kind in set(kinds.tolist()) - {0}:
            places = columns["bifurcation_parameters"][kinds == kind]
            counts[kind] += len(places)
            places = np.concatenate([places, extents.get(kind, places[:0])])
            extents[kind] = np.array([places.min(axis=0), places.max(axis=0)])
    for kind in sorted({*counts, *(curve.kind for curve in curves)}):
        own = [curve for curve in curves if curve.kind == kind]
        parts = [words.counted(len(own), "curve")] if own else []
        if unfinished := sum(curve.is_unfinished for curve in own):
            parts[0] += f" ({unfinished:,} unfinished)"
        if counts[kind]:
            on_none = f" ({apart[kind]:,} on no curve)" if own and apart[kind] else ""
            ends = zip(reader.study.scan.names, *extents[kind], strict=True)
            parts.append(words.counted(counts[kind], "grid-line crossing") + on_none)
            parts.append(", ".join(_extent(name, words.number(a, 4), words.number(b, 4)) for name, a, b in ends))
        yield words.spelled(BifurcationType(kind).name), "; ".join(parts)


def _extent(name: str, least: str, greatest: str) -> str:
    return f"{name} = {least}" if least == greatest else f"{name} from {least} to {greatest}"


def _special_points(reader: Reader) -> Iterator[tuple[str, str]]:
    listed = 0
    for columns in reader.rows("bifurcation"):
        special = {name: values[columns["bifurcation_axis"] < 0] for name, values in columns.items()}
        for mark in bifurcation_records(reader.study, special):
            if (listed := listed + 1) <= _MOST_LISTED:
                place = ", ".join(_place(mark, name) for name in mark["parameters"])
                yield words.bifurcation_name(mark), place + ", bracketed only" * (mark["status"] == "bracketed")
    if listed > _MOST_LISTED:
        yield "", f"and {listed - _MOST_LISTED:,} more such points; export lists them"
