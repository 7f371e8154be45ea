"""One point's equilibria and attractors, as tables."""

from collections.abc import Iterator

from sweep._input.study import CheckedStudy
from sweep._report import words
from sweep._report.records import Record
from sweep_kernels.codes import REMEDIES, Reason

_SEARCH_NOTES = {
    "sampled": "The search met its work limit, so some may be missing.",
    "continuum": "Isolated equilibria beside a continuum were only sampled for.",
    "forced": "None are sought, because the rates depend on time.",
}


def point_tables(study: CheckedStudy, record: Record) -> list[list[str]]:
    """Two sections of lines, each with its heading."""
    attractors = [line for attractor in record["attractors"] for line in _attractor(study, attractor)]
    return [
        ["Equilibria", *_equilibria(study, record)],
        ["Attractors", *(attractors or ["  No orbit was integrated, because the study has no starts."])],
    ]


def _equilibria(study: CheckedStudy, record: Record) -> list[str]:
    note = _SEARCH_NOTES.get(record["search"])
    if not record["equilibria"]:
        return [f"  {note or 'There are none within the ranges.'}"]
    rows = [[*study.model.variables, "type", "eigenvalues"]]
    for equilibrium in record["equilibria"]:
        kind = words.spelled(equilibrium["type"]) + ", one of a continuum" * equilibrium["continuum"]
        rows.append([*map(words.number, equilibrium["state"]), kind, words.spectrum(equilibrium["eigenvalues"] or [])])
    return words.aligned(rows) + [f"  {note}"] * bool(note)


def _attractor(study: CheckedStudy, attractor: Record) -> list[str]:
    who = "" if attractor["survivors"] is None else words.fate(study.model, attractor["survivors"])
    heading = ": ".join(filter(None, [attractor["type"], who]))
    return [f"  {heading}", *words.aligned(list(_details(study, attractor)), "    ")]


def _details(study: CheckedStudy, attractor: Record) -> Iterator[tuple[str, str]]:
    if attractor["reason"]:
        yield "why", REMEDIES[Reason[attractor["reason"].upper()]]
    if attractor["invadable"]:
        yield "can be invaded", "it attracts only starts that lack a variable"
    if attractor["min"] and attractor["type"] == "equilibrium":
        yield "state", words.vector(attractor["min"])
    elif attractor["min"] and attractor["max"]:
        winding = attractor["winding"] or [None] * len(study.model.variables)
        ends = zip(study.model.variables, attractor["min"], attractor["max"], winding, strict=True)
        yield "extent", ", ".join(_extent(*each) for each in ends)
    if attractor["period"]:
        yield "period", words.number(attractor["period"], 7)
    if attractor["multipliers"]:
        yield "multipliers", words.spectrum(attractor["multipliers"])
    if exponents := attractor["lyapunov"]:
        errors = attractor["lyapunov_error"] or [None] * len(exponents)
        texts = [
            f"{words.number(x, 4)} ± {e:.1g}" if e else words.number(x) for x, e in zip(exponents, errors, strict=True)
        ]
        yield "Lyapunov exponents", ", ".join(texts)
    share = attractor["basin_fraction"]
    reached = f"{attractor['starts']:,} of {study.starts.count:,}"
    yield "starts", reached + ("" if share is None else f"; basin fraction {share:.3g}")


def _extent(name: str, least: float | None, greatest: float | None, winding: float | None) -> str:
    if winding is not None and least is None:
        return f"{name} rotates by {words.number(winding)} turns in unit time"
    if least is None or greatest is None:
        return f"{name} unbounded"
    return f"{name} from {words.number(least)} to {words.number(greatest)}"
