"""An .ode file as the sections of a study file."""

import math
import re
from typing import Any

import numpy as np

from sweep._errors import InputError
from sweep._input import limits, values
from sweep._input.formula.build import check_operations
from sweep._input.formula.syntax import Kind, Term, operation, walk
from sweep._input.formula.tokens import NUMBER
from sweep._input.formula.unparse import unparse
from sweep._input.messages import at, listed, quoted, suggestion
from sweep._input.model import Model, section_of
from sweep._input.names import Names
from sweep._input.xppaut.evaluation import Evaluation
from sweep._input.xppaut.expression import RESERVED, Expression, substituted
from sweep._input.xppaut.lines import read_lines
from sweep._input.xppaut.notes import LineNotes
from sweep._input.xppaut.statements import NAME, Declaration, Role, Statements, read_statements
from sweep_kernels.symbolic.graph import evaluate, ordered

# A period is typed to a few digits, as 6.283, so the rates repeat only to about this share.
_SAME_RATE = 1e-2
# Fewer than a study's: the file's own start is the meaningful one, and many such models are conservative, so that
# every random start ends somewhere else and costs seconds.
_RANDOM_STARTS = 3
_LARGE_MODEL = 150  # operations, above which one orbit may take most of a minute and there are no random starts


def translate(text: str, notes: list[str]) -> dict[str, Any]:
    """The study's document. What was skipped, or is read otherwise than one might think, is added to `notes`."""
    line_notes = LineNotes()
    statements = read_statements(read_lines(text, line_notes))
    _check_declarations(statements)
    if statements.skipped:
        kinds = (f"{what} (line{'s' * (len(n) > 1)} {listed(map(str, n))})" for what, n in statements.skipped.items())
        notes.append(f"Lines that do not change the equations were skipped: {'; '.join(kinds)}.")
    formulas = _Formulas(statements, line_notes)
    definitions = statements.of(Role.NUMBER, Role.DERIVED, Role.FIXED, Role.FUNCTION)
    document: dict[str, Any] = {
        "equations": {entry.name: formulas.of(entry) for entry in statements.of(Role.VARIABLE)},
        "parameters": {entry.name: _number(entry) for entry in statements.of(Role.PARAMETER)},
        "definitions": {_head(entry): formulas.of(entry) for entry in definitions},
    }
    model = _model(document, statements)
    start = _start(statements, model, line_notes)
    _note_histories(statements, model, start, line_notes)
    evaluation = Evaluation(statements, formulas.expressions, line_notes)
    evaluation.note_stale_values()
    derived = {entry.name: evaluation.at_the_start(entry, start) for entry in statements.of(Role.DERIVED)}
    if computed_once := {name: unparse(term) for name, term in derived.items() if term}:
        document["definitions"] |= computed_once
        model = _model(document, statements)
    _check_torus(statements, model, line_notes)
    notes.extend(line_notes.sentences())
    random = _RANDOM_STARTS if len(ordered(model._rates)) <= _LARGE_MODEL else 0
    document[section_of(model)] = document.pop("equations")
    return document | {"starts": {"points": [list(start.values())], "random": random}}


def _model(document: dict[str, Any], statements: Statements) -> Model:
    """The model, with a line of the file in place of a section and key in any message."""
    try:
        return Model(**document, kind=statements.kind)
    except InputError as error:
        place = re.match(rf"\[\w+\] ({NAME})", str(error))
        entry = statements.declared.get(place[1].lower()) if place else None
        if entry is None:
            raise
        raise InputError(f"line {entry.line.number}: {str(error).partition(' ')[2]}") from None


def _check_declarations(statements: Statements) -> None:
    variables = statements.of(Role.VARIABLE)
    if not variables:
        raise InputError("the file has no differential equation. Write one as x'=formula or dx/dt=formula.")
    if len(variables) > limits.VARIABLES:
        message = f"{len(variables):,} variables are too many: the limit is {limits.VARIABLES}. Reduce the model."
        raise variables[limits.VARIABLES].line.refuse(message)
    for word, entry in statements.declared.items():
        if word in RESERVED:
            raise entry.line.refuse(f"{quoted(entry.name)} is a reserved word in XPPAUT. Choose another name.")


def _head(entry: Declaration) -> str:
    return f"{entry.name}({', '.join(entry.arguments)})" if entry.arguments else entry.name


def _number(entry: Declaration) -> float:
    with at(f"line {entry.line.number}"):
        return values.number(entry.formula)


def _option(statements: Statements, name: str, default: float) -> float:
    for key, value, line in reversed(statements.options):
        if key == name:
            with at(f"line {line.number}: {name}"):
                return values.number(value)
    return default


class _Formulas:
    """Rewrites formulas in the study file's notation."""

    def __init__(self, statements: Statements, notes: LineNotes) -> None:
        self._statements, self._notes = statements, notes
        self._names = Names(entry.name for entry in statements.declared.values())
        self.expressions: dict[str, Expression] = {}
        self._size = 0
        self._time = Term(Kind.BUILT_IN, "t")
        if start := _option(statements, "t0", 0.0):  # a study's orbits start at t = 0
            self._time = operation("+" if start > 0 else "-", self._time, Term(Kind.NUMBER, repr(abs(start))))

    def of(self, entry: Declaration) -> str:
        with at(f"line {entry.line.number}"):
            expression = Expression(entry.formula, self._statements, entry.arguments)
            self._size += len(list(walk(expression.term)))
            check_operations(self._size)
        text = unparse(substituted(expression.term, "t", self._time))
        self.expressions[entry.name] = expression
        reading = f"{quoted(entry.formula)} means {quoted(text)}"
        if expression.misplaced_not:
            remedy = "XPPAUT miscalculates not(...) after an operator, unless it is in brackets"
            self._notes.add(entry.line.number, f"{reading} here. {remedy}.", "precedence")
        elif expression.surprising:
            self._notes.add(entry.line.number, f"by XPPAUT's order of operations, {reading}.", "precedence")
        for part in walk(expression.term):
            self._check(part, entry)
        return text

    def _check(self, part: Term, entry: Declaration) -> None:
        if part.kind in (Kind.FUNCTION, Kind.BUILT_IN):
            if hiding := self._names.matches(part.text) or Names(entry.arguments).matches(part.text):
                raise entry.line.refuse(f"the name {quoted(hiding[0])} hides the built-in {part.text}. Rename it.")


def _start(statements: Statements, model: Model, notes: LineNotes) -> dict[str, float]:
    start = dict.fromkeys((name.lower() for name in model.variables), 0.0)
    for name, (formula, line) in statements.initial.items():
        if name not in start:
            hint = suggestion(name, model.variables)
            raise line.refuse(f"{quoted(name)} has an initial value but no equation.{hint} Correct or remove it.")
        with at(f"line {line.number}"):
            term = Expression(formula, statements).term
            node = model._parse(unparse(term), "")
        value = math.nan if node.on_state else float(evaluate([node], (), list(model.parameters.values()))[0])
        if not math.isfinite(value):
            raise line.refuse(f"the initial value {quoted(formula)} is not a finite number. Give one.")
        if not re.fullmatch(f"-?{NUMBER}", formula):
            taken = f"the initial value {quoted(formula)} was taken as {value:g} throughout"
            notes.add(line.number, f"{taken}. XPPAUT reads only a plain number there.", "start")
        start[name] = value
    return dict(zip(model.variables, start.values(), strict=True))


def _note_histories(statements: Statements, model: Model, start: dict[str, float], notes: LineNotes) -> None:
    """XPPAUT takes the history from a line x(0)=formula, and 0 without one. A study's history is its start."""
    for i in sorted({source for source, _ in model._builder.delayed.values()}):
        name = model.variables[i]
        if name.lower() not in statements.initial:
            continue
        formula, line = statements.histories.get(name.lower(), ("0", statements.initial[name.lower()][1]))
        with at(f"line {line.number}"):
            node = model._parse(unparse(Expression(formula, statements).term), "")
        if node.varies or evaluate([node], (), list(model.parameters.values()))[0] != start[name]:
            text = f"in XPPAUT the history of {name} is {quoted(formula)}. Here it is the start, {start[name]:g}."
            notes.add(line.number, text)


@np.errstate(all="ignore")
def _check_torus(statements: Statements, model: Model, notes: LineNotes) -> None:
    """`fold` wraps a variable. That changes no orbit if the rates repeat in it, and is a jump otherwise."""
    period = _option(statements, "tor_per", 2 * math.pi)
    names, parameters = [name.lower() for name in model.variables], list(model.parameters.values())
    state = np.random.default_rng(0).random((len(names), 8)) * period
    for name, line in {value: line for key, value, line in statements.options if key == "fold"}.items():
        if name in names:
            shifted = state + period * (np.array(names) == name)[:, None]
            pairs = zip(*(evaluate(model._rates, x, parameters) for x in (state, shifted)), strict=True)
            if not all(np.allclose(a, b, _SAME_RATE, _SAME_RATE, equal_nan=True) for a, b in pairs):
                raise line.unsupported(f"resets (fold={name}, in which the rates do not repeat)")
            notes.add(line.number, f"{name} is not wrapped, so an orbit that goes round grows without end.")
