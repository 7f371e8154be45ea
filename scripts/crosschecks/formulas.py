"""Formulas as NumPy functions. They take complex numbers too, so that a complex step gives their derivatives."""

from collections.abc import Callable, Iterable, Mapping
from functools import reduce
from typing import Any

import numpy as np
from scipy import special

import sweep
from sweep._input.formula.parser import parse
from sweep._input.formula.syntax import COMPARISONS, Kind, Term, fold

Formulas = Callable[[Any, Any, Any], list[Any]]  # of the time, the state and the parameters


def _choose(condition: Any, a: Any, b: Any) -> Any:
    return np.where(np.real(condition) != 0, a, b)[()]


def _erf(x: Any) -> Any:
    return special.erf(x if np.iscomplexobj(x) else np.float64(x))


def _atan2(y: Any, x: Any) -> Any:
    angle = np.arctan2(np.real(y), np.real(x))
    cos, sin = np.cos(angle), np.sin(angle)
    return angle + (y * cos - x * sin) / (x * cos + y * sin)  # the second term is 0, and carries the complex step


_AS_IN_NUMPY = ("sqrt", "exp", "expm1", "log", "log10", "log2", "sin", "cos", "tan", "sinh", "cosh", "tanh")
_FUNCTIONS: dict[str, Callable[..., Any]] = {
    **{name: getattr(np, name) for name in _AS_IN_NUMPY},
    **{f"a{name}": getattr(np, f"arc{name}") for name in ("sin", "cos", "tan", "sinh", "cosh", "tanh")},
    "sec": lambda x: 1 / np.cos(x),
    "csc": lambda x: 1 / np.sin(x),
    "cot": lambda x: 1 / np.tan(x),
    "sech": lambda x: 1 / np.cosh(x),
    "csch": lambda x: 1 / np.sinh(x),
    "coth": lambda x: 1 / np.tanh(x),
    "erf": _erf,
    "erfc": lambda x: 1 - _erf(x),
    "atan2": _atan2,
    "pow": np.power,
    "abs": lambda x: x * np.sign(np.real(x)),
    "sign": lambda x: np.sign(np.real(x)),
    "heav": lambda x: 1.0 * (np.real(x) >= 0),
    "floor": lambda x: np.floor(np.real(x)),
    "ceil": lambda x: np.ceil(np.real(x)),
    "mod": lambda a, b: a - b * np.floor(np.real(a / b)),
    "min": lambda *args: reduce(np.minimum, args),  # complex numbers are ordered by their real parts first
    "max": lambda *args: reduce(np.maximum, args),
    "if": _choose,
}
_BUILT_IN = {"t": "t", "pi": repr(np.pi), "e": repr(np.e)}


def source(model: sweep.Model, formulas: Iterable[str | float]) -> str:
    """A Python list of the `formulas`, with definitions written out. It holds none of the study's own text."""
    names = {name: f"x[{i}]" for i, name in enumerate(model.variables)}
    names |= {name: f"p[{i}]" for i, name in enumerate(model.parameters)}
    bodies = {key.partition("(")[0].strip(): text for key, text in model.definitions.items()}

    def expand(text: str, local: Mapping[str, str]) -> str:
        return fold(parse(text, model._scope, tuple(local)), lambda term, args: write(term, args, local))

    def write(term: Term, args: list[str], local: Mapping[str, str]) -> str:
        match term.kind:
            case Kind.NUMBER:
                return repr(float(term.text))
            case Kind.BUILT_IN:
                return _BUILT_IN[term.text]
            case Kind.NAME:
                return local.get(term.text) or names.get(term.text) or expand(bodies[term.text], {})
            case Kind.DEFINED:
                return expand(bodies[term.text], dict(zip(model._scope.arguments[term.text], args, strict=True)))
            case Kind.FUNCTION:
                return f"_{term.text}({', '.join(args)})"
            case Kind.OPERATOR:
                return _operation(term.text, args)
        raise sweep.InputError("crosscheck reads ordinary differential equations only.")

    return f"[{', '.join(expand(str(formula), {}) for formula in formulas)}]"


def _operation(sign: str, args: list[str]) -> str:
    if len(args) == 1:
        return f"(-{args[0]})"
    if sign in COMPARISONS:
        return f"(1.0 * (real({args[0]}) {sign} real({args[1]})))"
    return f"({args[0]} {sign.replace('^', '**')} {args[1]})"


def function(model: sweep.Model, formulas: Iterable[str | float]) -> Formulas:
    namespace = {f"_{name}": value for name, value in _FUNCTIONS.items()} | {"real": np.real}
    return eval(f"lambda t, x, p: {source(model, formulas)}", namespace)
