"""The models that are timed. Each sweeps one parameter over a range in which no orbit is chaotic."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

import sweep
from sweep_kernels.arrays import Floats

ORBITS = 8192
FUNCTIONS = ("exp", "tanh", "cosh", "sin", "cos")


@dataclass(frozen=True)
class Problem:
    name: str
    model: sweep.Model
    start: tuple[float, ...]
    swept: str
    low: float
    high: float
    t_end: float
    dt: float  # for RK4

    def values(self, count: int = ORBITS) -> Floats:
        return np.linspace(self.low, self.high, count)

    def integrate(self, values: Floats, **options: Any) -> Floats:
        return sweep.integrate(
            self.model, self.start, {self.swept: values}, **{"t_end": self.t_end} | options, workers=1
        )

    def rates(self, library: Any, returns: str = "({},)") -> Callable[..., Any]:
        return rates_for_peer(self.model, [self.swept], library, returns)


def rates_for_peer(model: sweep.Model, swept: list[str], library: Any, returns: str = "({},)") -> Callable[..., Any]:
    """`rates(t, state, *swept values)` for a peer, as its user would type it, with the functions of `library`.

    The formulas are those in this folder and in the built-in studies, so running them as Python is safe.
    """
    lines = [f"{name} = state[{i}]" for i, name in enumerate(model.variables)]
    lines += [f"{name} = {text}" for name, text in model.definitions.items()]
    lines.append("return " + returns.format(", ".join(model.equations.values())))
    scope: dict[str, Any] = {name: getattr(library, name) for name in FUNCTIONS} | dict(model.parameters)
    scope["np"] = np
    exec(f"def rates(t, state, {', '.join(swept)}):\n    " + "\n    ".join(lines).replace("^", "**"), scope)
    return scope["rates"]  # type: ignore[no-any-return]


def _with(name: str, **values: float) -> sweep.Model:
    model = sweep.load(name).model
    return sweep.Model(model.equations, {**model.parameters, **values}, model.definitions)


def competition_ring(size: int) -> Problem:
    """Species on a ring, each competing with three neighbours and grazed at a saturating rate."""
    equations = {
        f"x{i}": f"x{i}*(1 - x{i} - alpha*x{(i + 1) % size} - beta*x{(i - 1) % size} - gamma*x{(i + 2) % size})"
        f" - g*x{i}/(h + x{i}) + inflow"
        for i in range(size)
    }
    model = sweep.Model(equations, {"alpha": 1.0, "beta": 0.2, "gamma": 0.1, "g": 0.05, "h": 0.5, "inflow": 0.001})
    return Problem(f"ring{size}", model, tuple(np.linspace(0.1, 0.6, size)), "alpha", 0.6, 1.2, 200, 0.1)


def all_problems() -> Mapping[str, Problem]:
    lorenz = sweep.Model(
        {"x": "sigma*(y - x)", "y": "x*(rho - z) - y", "z": "x*y - beta*z"}, {"sigma": 10, "rho": 28, "beta": 8 / 3}
    )
    morris_lecar = sweep.Model(
        {
            "V": "(I - gL*(V - VL) - gCa*0.5*(1 + tanh((V - V1)/V2))*(V - VCa) - gK*w*(V - VK))/C",
            "w": "phi*(0.5*(1 + tanh((V - V3)/V4)) - w)*cosh((V - V3)/(2*V4))",
        },
        {"I": 100, "C": 20, "gL": 2, "gCa": 4.4, "gK": 8, "VL": -60, "VCa": 120, "VK": -84}
        | {"V1": -1.2, "V2": 18, "V3": 2, "V4": 30, "phi": 0.04},
    )
    pendulum = sweep.Model({"x": "v", "v": "-q*v - sin(x) + A*cos(omega*t)"}, {"q": 0.5, "A": 0.5, "omega": 2 / 3})
    repressilator = sweep.Model(
        {f"m{i}": f"alpha/(1 + p{(i + 2) % 3}^n) + leak - m{i}" for i in range(3)}
        | {f"p{i}": f"beta*(m{i} - p{i})" for i in range(3)},
        {"alpha": 50, "n": 2, "leak": 0.05, "beta": 1},
    )
    problems = [
        Problem("antipredator", _with("antipredator"), (1, 0.2), "k", 0.5, 50, 2000, 0.5),
        Problem("fear_chain", _with("fear_chain", k2=1), (0.6, 0.4, 1.5), "k1", 0.5, 3, 500, 0.1),
        Problem("leslie_gower", _with("leslie_gower"), (45, 25, 15), "beta", 0.001, 0.05, 300, 0.1),
        Problem("lorenz", lorenz, (1, 1, 1), "rho", 2, 20, 30, 0.01),
        Problem("morris_lecar", morris_lecar, (-20, 0.1), "I", 40, 200, 500, 0.1),
        Problem("pendulum", pendulum, (0.2, 0), "A", 0.1, 0.9, 200, 0.05),
        Problem("repressilator", repressilator, (1, 2, 3, 2, 1, 3), "n", 1.5, 2.5, 100, 0.05),
        competition_ring(12),
    ]
    return {problem.name: problem for problem in problems}


def warm_up(**method: Any) -> None:
    """Load the compiler and what all models share, so that a model's compile time is its own."""
    sweep.integrate(sweep.Model({"x": "-x"}), [1], t_end=1, workers=1, **method)
