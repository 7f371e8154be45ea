"""The ways to colour the points. Each gives every point a class, and a quantity also gives it a value."""

import numpy as np
from matplotlib import colormaps
from matplotlib.colors import to_hex

from sweep._explorer.packing import rounded
from sweep._plots import shading, stripes
from sweep._plots.categories import classified
from sweep._report import words
from sweep._report.quantities import quantity
from sweep._report.records import Record
from sweep._report.selection import Cut
from sweep._storage.reader import Reader

_COLOUR_STOPS = np.linspace(0, 1, 17).tolist()
_MOST_AMPLITUDES = 12  # variables whose amplitude can be chosen
_STRIPES = {shading.COEXISTING: "#8A8A8A", shading.PARTLY_UNRESOLVED: "#000000"}


def by_regime(reader: Reader, shown: Cut) -> list[Record]:
    ways = {"both": "regime"}
    if words.has_species(reader.study.model):
        ways |= {"type": "type of attractor", "survivors": "survivors"}
    return [{"name": name, **_regimes(reader, shown, way)} for way, name in ways.items()]


def by_quantity(reader: Reader, shown: Cut) -> list[Record]:
    if not reader.study.starts.count:
        return []
    places = range(len(reader.study.model.variables))[:_MOST_AMPLITUDES]
    choices = [("lyapunov", 0), ("period", 0), *(("amplitude", place) for place in places)]
    return [_quantity(reader, shown, name, place) for name, place in choices]


def _regimes(reader: Reader, shown: Cut, way: str) -> Record:
    numbers, groups = classified(reader, shown, way, str)
    listed = stripes.in_order(groups)
    place = {group: i for i, group in enumerate(listed)}
    classes = [
        {
            "label": stripes.joined(group),
            "colour": group[0].colour,
            "stripes": [to_hex(look["edgecolor"]) for look in stripes.looks(group)],
        }
        for group in listed
    ]
    return {"classes": classes, "classOf": np.array([place[group] for group in groups])[numbers].ravel().tolist()}


def _quantity(reader: Reader, shown: Cut, name: str, place: int) -> Record:
    """The first class is that of a plain value. A class without a colour lets the value's show through."""
    found = quantity(reader, shown, name, place)
    classes: list[Record] = [{"label": "", "colour": None, "stripes": []}]
    class_of = np.zeros(found.values.shape, np.int64)
    for category, where in shading.gaps(name, found).items():
        class_of[where] = len(classes)
        classes.append({"label": category.label, "colour": category.colour, "stripes": []})
    for text, where in shading.remarks(found).items():
        class_of[where] = len(classes)
        classes.append({"label": text, "colour": None, "stripes": [_STRIPES[text]]})
    scale, flat = shading.scale_of(name, found.values), found.values.ravel()
    values = rounded(flat)
    for point in np.flatnonzero(np.isneginf(flat)).tolist():
        values[point] = "-Infinity"
    colours = [[stop, to_hex(colormaps[scale.colour_map](stop))] for stop in _COLOUR_STOPS]
    return {
        "name": shading.caption(name, reader.study.model.variables[place]),
        "classes": classes,
        "classOf": class_of.ravel().tolist(),
        "values": values,
        "scale": {"low": scale.low, "high": scale.high, "log": scale.log, "colours": colours},
    }
