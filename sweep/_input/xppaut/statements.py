"""Sort the lines of an .ode file by what they declare."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from enum import Enum, auto
from functools import cached_property

from sweep._input import limits
from sweep._input.formula.tokens import NUMBER
from sweep._input.messages import DECIMAL_COMMA, quoted, suggestion
from sweep._input.xppaut.lines import Line

NAME = r"[^\W\d]\w*+"

# XPPAUT knows a command by its first letter or two. Only beginnings of its real names are taken here.
_LISTS = {"parameters": "p", "params": "p", "pars": "p", "numbers": "n", "initial": "i", "inits": "i"}
_SKIPPED = {
    "auxiliary": "aux",
    "bdry": "boundary conditions",
    "bndry": "boundary conditions",
    "boundary": "boundary conditions",
    "set": "set",
    "only": "only",
}
_UNSUPPORTED = {
    "wiener": "noise terms (wiener)",
    "markov": "Markov processes (markov)",
    "global": "events (global)",
    "volterra": "integral equations (volterra)",
    "table": "lookup tables (table)",
    "tabular": "lookup tables (table)",
    "special": "network couplings (special)",
    "solve": "algebraic equations (solve)",
    "export": "rates from compiled libraries (export)",
    "options": "option files (options)",
}
_UNSUPPORTED_IN_FORMULAS = {
    r"\b(del_shft) ?\(": "delays of shifted variables",
    r"\b(ran|normal|poisson) ?\(": "noise and random numbers",
    r"\b(int) ?[\[{]": "integral equations",
    r"\b(bessel[jyi]|lgamma) ?\(": "special functions",
}


class Role(Enum):
    VARIABLE = auto()
    PARAMETER = auto()
    NUMBER = auto()
    DERIVED = auto()  # !name=formula
    FIXED = auto()  # name=formula
    FUNCTION = auto()


_CONSTANTS = (Role.PARAMETER, Role.NUMBER, Role.DERIVED)


@dataclass(frozen=True)
class Declaration:
    role: Role
    name: str
    formula: str
    line: Line
    arguments: tuple[str, ...] = ()


@dataclass
class Statements:
    """Names are in lower case where they are keys."""

    declared: dict[str, Declaration] = field(default_factory=dict)
    initial: dict[str, tuple[str, Line]] = field(default_factory=dict)
    histories: dict[str, tuple[str, Line]] = field(default_factory=dict)  # from the lines x(0)=formula
    options: list[tuple[str, str, Line]] = field(default_factory=list)
    skipped: dict[str, dict[int, None]] = field(default_factory=dict)  # line numbers, by what they hold
    stepped: list[str] = field(default_factory=list)  # the variables that were written as x(t+1)

    def declare(self, role: Role, name: str, formula: str, line: Line, arguments: tuple[str, ...] = ()) -> None:
        if earlier := self.declared.get(name.lower()):
            where = f"on line {earlier.line.number}; XPPAUT ignores letter case"
            raise line.refuse(f"{quoted(name)} is declared twice (also {where}). Remove or rename one.")
        for sign, feature in _UNSUPPORTED_IN_FORMULAS.items():
            if found := re.search(sign, formula, re.IGNORECASE):
                raise line.unsupported(f"{feature} ({found[1]})")
        if len(self.declared) > limits.DEFINITIONS + limits.PARAMETERS:
            raise line.refuse(f"the model is too large: the limit is {limits.DEFINITIONS:,} definitions. Reduce it.")
        self.declared[name.lower()] = Declaration(role, name, formula, line, arguments)

    @cached_property
    def _places(self) -> dict[str, tuple[list[str], int]]:
        """XPPAUT keeps the constants in one array, and in another the variables and then the fixed quantities."""
        arrays = (self.of(*_CONSTANTS), [*self.of(Role.VARIABLE), *self.of(Role.FIXED)])
        rows = ([entry.name for entry in array] for array in arrays)
        return {name: (row, place) for row in rows for place, name in enumerate(row)}

    def shifted(self, name: str, places: int) -> str | None:
        """The name that XPPAUT keeps so many `places` after `name`. All names must be declared by now."""
        if name not in self._places:
            return None
        row, place = self._places[name]
        return row[place + places] if 0 <= place + places < len(row) else None

    @cached_property
    def kind(self) -> str:
        """Under meth=discrete every formula is a next value, however its left side is written."""
        methods = [(value, line) for key, value, line in self.options if key.startswith("meth")]
        if methods and methods[-1][0].startswith(("d", "0")):
            return "map"
        if self.stepped and methods:
            raise methods[-1][1].refuse(f"{self.stepped[0]}(t+1) is a step of a map. Write meth=discrete, or use x'.")
        rates = [entry for entry in self.of(Role.VARIABLE) if entry.name not in self.stepped]
        if self.stepped and rates:
            problem = f"this is a rate, but {self.stepped[0]}(t+1) is a step of a map."
            raise rates[0].line.refuse(f"{problem} Write all equations in one form, or add @ meth=discrete.")
        return "map" if self.stepped else "flow"

    def skip(self, what: str, line: Line) -> None:
        self.skipped.setdefault(what, {})[line.number] = None

    def of(self, *roles: Role) -> list[Declaration]:
        return [entry for entry in self.declared.values() if entry.role in roles]


def read_statements(lines: Iterable[Line]) -> Statements:
    found = Statements()
    for line in lines:
        if line.text[0] in '"%;' or re.fullmatch(r"(?i)\W+|end", line.text):
            found.skip("notes", line)
        elif line.text[0] == "@":
            _options(line, found)
        elif command := re.fullmatch(r"([A-Za-z]+) (?![='(]|/ ?[dD][tT] ?=)(.*)", line.text):
            _command(command[1].lower(), command[2], line, found)
        elif re.fullmatch(r"(?i)(b|bdry|bndry) ([^=]*)", line.text):
            found.skip(_SKIPPED["bdry"], line)
        else:
            _assignment(line, found)
    return found


def _options(line: Line, found: Statements) -> None:
    for key, value in re.findall(r"(?<!\w)(\w++) ?= ?([^\s,]*)", line.text.lower()):
        if key.startswith("dll_"):
            raise line.unsupported("rates from compiled libraries (dll)")
        found.options.append((key, value, line))
    found.skip("@ options", line)


def _command(word: str, rest: str, line: Line, found: Statements) -> None:
    known = next((name for name in (*_LISTS, *_SKIPPED, *_UNSUPPORTED) if name.startswith(word)), "")
    if known in _UNSUPPORTED:
        raise line.unsupported(_UNSUPPORTED[known])
    if known in _SKIPPED:
        found.skip(_SKIPPED[known], line)
        return
    if not known:
        hint = suggestion(word, ["par", "init", "number", "aux", "set", "bdry"])
        raise line.refuse(f"the command {quoted(word)} is not supported.{hint} Correct the line, or remove it.")
    for name, value in _numbers(rest, line):
        if _LISTS[known] == "i":
            found.initial[name.lower()] = value.removeprefix("+"), line
        else:
            found.declare(Role.PARAMETER if _LISTS[known] == "p" else Role.NUMBER, name, value, line)


def _numbers(text: str, line: Line) -> Iterator[tuple[str, str]]:
    """The entries of `a=1, b=2 c`. A name alone is 0."""
    for entry in re.findall(r"[^\s,;]+", re.sub(" ?= ?", "=", text)):
        pair = re.fullmatch(rf"({NAME})(?:\(0\))?(?:=([-+]?{NUMBER}))?", entry)
        if pair is None:
            # XPPAUT reads a=1/4 as 1 and a=1,5 as 1 without a word, so neither reading is safe.
            remedy = DECIMAL_COMMA if entry[0].isdigit() else "Give a plain number; a formula goes in !name=formula."
            raise line.refuse(f"{quoted(entry)} is not name=number. {remedy}")
        yield pair[1], pair[2] or "0"


def _assignment(line: Line, found: Statements) -> None:
    head, equals, formula = line.text.partition("=")
    head, formula = head.replace(" ", ""), formula.strip().removesuffix(";")
    if not equals:
        raise line.refuse("this line is not understood. Write x'=formula, par a=1 or the like, or start it with #.")
    if head == "0":
        raise line.unsupported("algebraic equations (0=...)")
    if match := re.fullmatch(rf"(?i)({NAME})\(t\+1\)", head):
        found.declare(Role.VARIABLE, match[1], formula, line)
        found.stepped.append(match[1])
    elif match := re.fullmatch(rf"(?i)({NAME})'|d({NAME})/dt", head):
        found.declare(Role.VARIABLE, match[1] or match[2], formula, line)
    elif match := re.fullmatch(rf"({NAME})\(0\)", head):
        found.initial[match[1].lower()] = found.histories[match[1].lower()] = formula, line
    elif match := re.fullmatch(rf"({NAME})\(({NAME}(?:,{NAME})*)\)", head):
        found.declare(Role.FUNCTION, match[1], formula, line, tuple(match[2].split(",")))
    elif match := re.fullmatch(rf"!?({NAME})", head):
        found.declare(Role.DERIVED if head[0] == "!" else Role.FIXED, match[1], formula, line)
    else:
        raise line.refuse(f"{quoted(head)} is not understood. Write x', dx/dt, x(0), f(x) or a name before =.")
