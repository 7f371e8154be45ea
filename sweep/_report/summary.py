"""The text of `sweep info`: a whole result, or one point of it."""

import textwrap
from collections.abc import Mapping

from sweep._analysis.bifurcations.coverage import moving_axes, omissions
from sweep._input.angles import angles_told
from sweep._input.printing import understood
from sweep._input.scan import Axis, Grid, Sobol
from sweep._input.study import CheckedStudy, Value
from sweep._input.totals.words import totals_told
from sweep._kinds import kind_of
from sweep._report import story, words
from sweep._report.cautions import survey
from sweep._report.dependence import dependence
from sweep._report.point_tables import point_tables
from sweep._report.records import point_record
from sweep._report.regimes import distinct, shows_basins
from sweep._report.selection import is_numbered, nearest_point, varying
from sweep._storage.reader import Reader
from sweep_kernels.codes import Search

_WIDTH = 110
_MOST_VALUES = 8  # of a listed axis, shown one by one
_INVADABLE = (
    "At {} a start with a variable at zero ends on a state that this variable could invade. Such states attract "
    "nothing from the interior and are not counted among the regimes."
)


def summary(reader: Reader) -> str:
    return _joined(summary_sections(reader))


def summary_sections(reader: Reader) -> list[list[str]]:
    """Each is a heading and its lines. The last holds the checks."""
    study, found = reader.study, survey(reader)
    sections = [_heading(reader), _model(study), _scan(study, _totals(reader)), *_findings(reader)]
    checks = [_coverage(reader, found.unresolved), *found.cautions, *omissions(study)]
    if found.invadable and not shows_basins(study):
        checks.append(_INVADABLE.format(words.counted(found.invadable, "point")))
    sections.append(["Checks", *(line for check in checks for line in _wrapped(check))])
    return [list(map(words.plain, section)) for section in sections]


def point_summary(reader: Reader, at: Mapping[str, float]) -> str:
    study, index = reader.study, nearest_point(reader.study, at)
    record = point_record(reader, index)
    lines = [f"Point {index} of the scan: {words.assignments(record['parameters'], 10)}"]
    if not all(record["parameters"].get(name, value) == value for name, value in at.items()):
        lines.append(f"This is the nearest to {words.assignments(at, 10)}.")
    if (open_ := [name for name in varying(study) if name not in at]) and not is_numbered(study, at):
        own = words.assignments({name: study.model.parameters[name] for name in open_})
        lines += _wrapped(f"Not given, so taken nearest to the study's own value: {own}.", "")
    lines += [line for sentence in _totals(reader) for line in _wrapped(sentence, "")]
    return _joined([[_title(study), *lines], *point_tables(study, record)])


def _joined(sections: list[list[str]]) -> str:
    return "\n\n".join("\n".join(map(words.plain, section)) for section in sections)


def _wrapped(text: str, indent: str = "  ") -> list[str]:
    glued = text.replace(" = ", "\xa0=\xa0")
    lines = textwrap.wrap(glued, _WIDTH, initial_indent=indent, subsequent_indent=2 * indent, break_on_hyphens=False)
    return [line.replace("\xa0", " ") for line in lines]


def _title(study: CheckedStudy) -> str:
    return f"{study.title} ({study.name})" if study.title else study.name


def _heading(reader: Reader) -> list[str]:
    attributes = reader.file.attrs
    mixed = " (versions were mixed)" if len(reader.versions) > 1 else ""
    made = f"Computed by bifsweep {' and '.join(reader.versions)}{mixed}, file format {reader.format_version}"
    seconds = attributes.get("seconds_points", 0) + attributes.get("seconds_bifurcations", 0)
    return [
        _title(reader.study),
        made + f", in {seconds:,.1f} s of CPU time on {attributes.get('cpu')}" * bool(seconds),
    ]


def _model(study: CheckedStudy) -> list[str]:
    model = study.model
    fixed = {name: value for name, value in model.parameters.items() if name not in study.scan.names}
    return ["Model", *(f"  {line}" for line in understood(model)), *_wrapped(words.assignments(fixed, 15))]


def _scan(study: CheckedStudy, totals: list[str]) -> list[str]:
    scan, starts = study.scan, study.starts
    if isinstance(scan, Grid):
        lines = [_axis(axis) for axis in scan.axes] or ["one point"]
        lines += [f"{scan.size:,} points in all"] * (len(scan.axes) > 1)
    elif isinstance(scan, Sobol):
        lines = [f"{axis.name} {_ends(axis.first, axis.last)}" + ", log-spaced" * axis.log for axis in scan.axes]
        lines.append(f"{scan.size:,} points of Sobol's sequence in this box")
    else:
        lines = [f"a table of {words.counted(scan.size, 'point')}, with the columns {', '.join(scan.names)}"]
    ends = [[_as_given(end) for end in pair] for pair in study.ranges]
    lines.append(
        "ranges: " + ", ".join(f"{v} from {a} to {b}" for v, (a, b) in zip(study.model.variables, ends, strict=True))
    )
    given = [f"({', '.join(map(_as_given, start))})" for start in starts.points]
    given = given if len(given) <= _MOST_VALUES else [f"{len(given):,} given"]
    given += [f"{starts.random:,} random (seed {starts.seed})"] * (starts.random > 0)
    lines.append(f"starts: {', '.join(given) or 'none'}")
    taken = kind_of(study.system).settings
    settings = [f"{key} = {value}" for key, value in vars(study.integration).items() if key in taken and value]
    lines += [f"integration: {', '.join(settings)}"] * bool(settings)
    return ["Scan", *(line for text in (*lines, *totals) for line in _wrapped(text))]


def _as_given(value: Value) -> str:
    return value if isinstance(value, str) else words.number(value)


def _totals(reader: Reader) -> list[str]:
    """The first format is from before totals were found."""
    return [*angles_told(reader.study), *totals_told(reader.study)] if reader.format_version > 1 else []


def _axis(axis: Axis) -> str:
    if 0 < len(axis.listed) <= _MOST_VALUES:
        return f"{axis.name} = {', '.join(words.number(value, 15) for value in axis.listed)}"
    first, last = (min(axis.listed), max(axis.listed)) if axis.listed else (axis.first, axis.last)
    spacing = ", listed" if axis.listed else ", log-spaced" * axis.log
    return f"{axis.name} {_ends(first, last)}, {words.counted(axis.size, 'point')}{spacing}"


def _ends(first: float, last: float) -> str:
    return f"from {words.number(first, 15)} to {words.number(last, 15)}"


def _findings(reader: Reader) -> list[list[str]]:
    study, names = reader.study, varying(reader.study)
    what = "What attracts" if study.starts.count else "Stable equilibria"
    if shows_basins(study):
        what = "What the given starts reach"
    if reader.size == 1:
        return point_tables(study, point_record(reader, 0))
    if isinstance(study.scan, Sobol):
        heading = "Each regime's share in the four quarters of each axis, from low values to high"
        return [[what, *story.shares(reader)], [heading, *dependence(reader, study.scan)]]
    if not isinstance(study.scan, Grid):
        return [[what, *story.shares(reader)]]
    if len(names) > 1 and not moving_axes(study):
        return [[what, *story.shares(reader)]]
    if len(names) == 1:
        return [[f"{what} along {names[0]}, and the bifurcations", *story.along_a_line(reader)]]
    return [[what, *story.shares(reader)], ["Bifurcations", *story.across_a_grid(reader)]]


def _coverage(reader: Reader, unresolved: int) -> str:
    searches = {code for _, columns in reader.stream(["search"]) for code in distinct(columns["search"])}
    orbits = f"Unresolved points: {unresolved:,} of {reader.size:,}."
    if not reader.study.starts.count:
        orbits = "No orbit was integrated, because the study has no starts."
    if searches == {Search.EXHAUSTIVE}:
        return f"{orbits} The search for equilibria within the ranges was exhaustive at every point."
    if Search.FORCED in searches:
        return f"{orbits} No equilibria are sought where the rates depend on time."
    return orbits
