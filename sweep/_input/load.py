"""Study files, .ode files and models to studies."""

import os
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from sweep._errors import InputError
from sweep._input import limits, sections, sobol, values
from sweep._input.angles import read_angles
from sweep._input.messages import at, clipped, listed, printable, quoted, suggestion
from sweep._input.model import SECTION_OF_KIND, Model, section_of
from sweep._input.scan import Grid, Scan, Sobol, Table
from sweep._input.starts import read_starts
from sweep._input.study import CheckedStudy, Study
from sweep._input.text import read_text
from sweep._input.toml_text import read_toml

BUILT_IN = {path.stem: path for path in sorted(Path(__file__).parents[1].joinpath("studies").glob("*.toml"))}

Section = Mapping[str, Any]


def load(
    study: str | os.PathLike[str] | Model,
    *,
    parameters: Mapping[str, float] | None = None,
    scan: Section | None = None,
    ranges: Section | None = None,
    starts: Section | None = None,
    integration: Section | None = None,
    angles: Mapping[str, bool] | None = None,
) -> Study:
    """The study in a study file or an XPPAUT .ode file, the built-in study of that name, or a study of a `Model`.

    Each keyword has the form of the study file's section of that name. `scan` replaces the study's scan; the others
    change only the entries that they give. A parameter that is given a value is no longer scanned. Ranges that are
    given nowhere are inferred. Raises `InputError` for any mistake.
    """
    changes = {"parameters": parameters, "scan": scan, "ranges": ranges, "starts": starts, "integration": integration}
    changes["angles"] = angles
    return Study(load_changed(study, {key: value for key, value in changes.items() if value is not None}, {}))


def load_changed(source: object, changes: Mapping[str, Any], labels: Mapping[str, str]) -> CheckedStudy:
    """As `load`. `labels` says what to call a section of `changes` in a message, if not by its name."""
    from sweep._input.checks import check_and_complete

    for key, change in changes.items():
        with at(key):
            values.mapping(change, '{"name": value}')
    notes: list[str] = []
    path = None if isinstance(source, Model) else _find(source)
    is_ode = path is not None and path.suffix.lower() == ".ode"
    with at("" if path is None else str(source)):
        document = _read_document(path, is_ode, notes) if path else _document_of(source)
        model = _model(document)
        with at(labels.get("parameters", "parameters")):
            settings = _settings(changes.get("parameters", {}), model)
        if settings:
            model = Model(model.equations, {**model.parameters, **settings}, model.definitions, model.kind)
        if "scan" in changes:
            scan = _scan(changes["scan"], model, Path(), labels.get("scan", "scan"), notes)
        else:
            scan = _scan(document.get("scan", {}), model, path.parent if path else Path(), "[scan]", notes)
        scan = _without(scan, settings, "scan" in changes, notes)
        ranges = sections.read_ranges(document.get("ranges", {}), model)
        ranges |= sections.read_ranges(changes.get("ranges", {}), model)
        merged = {key: {**document.get(key, {}), **changes.get(key, {})} for key in ("starts", "integration", "angles")}
        study = _study(path.stem if path else "model", {**document, **merged}, model, scan, notes)
        return check_and_complete(replace(study, notes=tuple(notes)), ranges, lenient=is_ode)


def from_text(text: str, name: str, table: Table | None) -> CheckedStudy:
    """The study that `write.to_toml` wrote. `table` holds the points of a scan that is not a grid."""
    with at("the stored study"):
        document = read_toml(text)
        sections.check_sections(document)
        model = _model(document)
        scan = _stored_scan(document.get("scan", {}), model, table)
        ranges = sections.read_ranges(document.get("ranges", {}), model)
        if scan is None or len(ranges) < len(model.variables) or not set(scan.names) <= set(model.parameters):
            raise InputError("its ranges or its table are missing. The file is damaged; compute it again.")
        return replace(_study(name, document, model, scan, []), ranges=tuple(ranges[v] for v in model.variables))


def _stored_scan(section: Section, model: Model, table: Table | None) -> Scan | None:
    if sections.table_name(section, model) is not None:
        return table
    if not sobol.asks_for_sobol(section):
        return sections.read_grid(section, model)
    count, axes = sobol.read_box(section, model, "[scan]", [])
    if table is None or (table.size, table.names) != (count, tuple(axis.name for axis in axes)):
        return None
    return Sobol(table.names, table.values, axes)


def _find(source: object) -> Path:
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"{quoted(source)} is not a study. Give a path, a built-in name or a Model.")
    path = Path(os.path.expanduser(source))
    if os.path.exists(path) and not os.path.isdir(path):
        return path
    if str(source) in BUILT_IN:
        return BUILT_IN[str(source)]
    problem = "this is a folder, not a study file" if os.path.isdir(path) else "no such file or built-in study"
    hint = suggestion(path.name, [*BUILT_IN, *_neighbours(path)])
    raise InputError(f"{printable(str(source)[:1000])}: {problem}.{hint} The built-in studies are {listed(BUILT_IN)}.")


def _neighbours(path: Path) -> list[str]:
    """Names that a missing file's may be a misspelling of."""
    try:
        return [name for name in os.listdir(path.parent) if name[:1].lower() == path.name[:1].lower()][:1000]
    except (OSError, ValueError):
        return []


def _read_document(path: Path, is_ode: bool, notes: list[str]) -> dict[str, Any]:
    text = read_text(path, limits.STUDY_BYTES, notes)
    if is_ode:
        from sweep._input.xppaut.translate import translate

        return translate(text, notes)
    document = read_toml(text)
    sections.check_sections(document)
    return document


def _document_of(model: Any) -> dict[str, Any]:
    return {section_of(model): model.equations, "parameters": model.parameters, "definitions": model.definitions}


def _model(document: Section) -> Model:
    kind = "map" if "map" in document else "flow"
    return Model(document.get(SECTION_OF_KIND[kind], {}), document.get("parameters"), document.get("definitions"), kind)


def _study(name: str, document: Section, model: Model, scan: Scan, notes: list[str]) -> CheckedStudy:
    """The study, as yet without its ranges."""
    starts = read_starts(document.get("starts", {}), model, notes)
    integration = sections.read_integration(document.get("integration", {}), model)
    angles = read_angles(document.get("angles", {}), model)
    return CheckedStudy(name, document.get("title", ""), model, (), scan, starts, integration, declared_angles=angles)


def _settings(given: Section, model: Model) -> dict[str, float]:
    settings = {}
    for name, value in model._named(given).items():
        with at(name):
            settings[name] = values.number(value)
    return settings


def _scan(section: Section, model: Model, folder: Path, place: str, notes: list[str]) -> Scan:
    name = sections.table_name(section, model)
    if name is None and sobol.asks_for_sobol(section):
        return sobol.sample(*sobol.read_box(section, model, place, notes))
    if name is None:
        return sections.read_grid(section, model, place)
    from sweep._input.table.read import read_table

    spellings = [folder / os.path.expanduser(text) for text in (name, name.strip().replace("\\", "/"))]
    path = next(filter(os.path.isfile, spellings), None)
    if path is None:
        hint = suggestion(spellings[1].name, _neighbours(spellings[1]))
        where = printable(str(folder.absolute()))
        raise InputError(f"{place} table: there is no file {quoted(name)}.{hint} Give its path from {where}.")
    with at(f"table {clipped(name)}"):
        return read_table(read_text(path, limits.TABLE_BYTES, notes), model, notes)


def _without(scan: Scan, settings: Mapping[str, float], both_asked_for: bool, notes: list[str]) -> Scan:
    """The scan without the parameters that were given a value, which would otherwise be ignored."""
    fixed = [name for name in scan.names if name in settings]
    if not fixed:
        return scan
    if both_asked_for or not isinstance(scan, Grid | Sobol):
        raise InputError(f"{listed(fixed)} cannot be both set and scanned. Drop the value, or give another scan.")
    notes.append(f"No longer scanned, since a value was given: {listed(fixed)}.")
    axes = tuple(axis for axis in scan.axes if axis.name not in fixed)
    return sobol.sample(scan.size, axes) if isinstance(scan, Sobol) and axes else Grid(axes)
