"""Five problems of the Test Set for IVP Solvers (Mazzia and Magherini, 2008), with its reference solutions.

In each, p multiplies one rate constant, and is 1 in the published problem.
"""

from dataclasses import dataclass

import sweep
from benchmarks.problems import Problem

# Reactants, products and rate constant of the 25 reactions of POLLU.
_REACTIONS = (
    ((1,), (2, 3), "0.35*p"),
    ((2, 4), (1,), 26.6),
    ((5, 2), (1, 6), 12300),
    ((7,), (5, 5, 8), 0.00086),
    ((7,), (8,), 0.00082),
    ((7, 6), (5, 8), 15000),
    ((9,), (5, 8, 10), 0.00013),
    ((9, 6), (11,), 24000),
    ((11, 2), (1, 10, 12), 16500),
    ((11, 1), (13,), 9000),
    ((13,), (1, 11), 0.022),
    ((10, 2), (1, 14), 12000),
    ((14,), (5, 7), 1.88),
    ((1, 6), (15,), 16300),
    ((3,), (4,), 4.8e6),
    ((4,), (16,), 0.00035),
    ((4,), (3,), 0.0175),
    ((16,), (6, 6), 1e8),
    ((16,), (3,), 4.44e11),
    ((17, 6), (5, 18), 1240),
    ((19,), (2,), 2.1),
    ((19,), (1, 3), 5.78),
    ((1, 4), (19,), 0.0474),
    ((19, 1), (20,), 1780),
    ((20,), (1, 19), 3.12),
)


@dataclass(frozen=True)
class Published:
    problem: Problem
    first_at_end: float  # the published value of the first variable


def _published(name: str, model: sweep.Model, start: tuple[float, ...], t_end: float, first_at_end: float) -> Published:
    return Published(Problem(name, model, start, "p", 0.8, 1.2, t_end, dt=0.0), first_at_end)


def _model(*rates: str) -> sweep.Model:
    return sweep.Model({f"y{i}": rate for i, rate in enumerate(rates, 1)}, {"p": 1})


def _pollution() -> sweep.Model:
    rates = {f"y{i}": "0" for i in range(1, 21)}
    fluxes = {}
    for number, (reactants, products, constant) in enumerate(_REACTIONS, 1):
        fluxes[f"r{number}"] = "*".join([str(constant), *(f"y{i}" for i in reactants)])
        for sign, species in (("-", reactants), ("+", products)):
            for i in species:
                rates[f"y{i}"] += f" {sign} r{number}"
    return sweep.Model(rates, {"p": 1}, fluxes)


def stiff_problems() -> list[Published]:
    van_der_pol = _model("y2", "1e6*p*((1 - y1^2)*y2 - y1)")
    robertson = _model("-0.04*p*y1 + 1e4*y2*y3", "0.04*p*y1 - 1e4*y2*y3 - 3e7*y2^2", "3e7*y2^2")
    oregonator = _model("77.27*(y2 + y1*(1 - 8.375e-6*y1 - y2))", "(p*y3 - (1 + y1)*y2)/77.27", "0.161*(y1 - y3)")
    hires = _model(
        "-1.71*y1 + 0.43*y2 + 8.32*y3 + 0.0007",
        "1.71*y1 - 8.75*y2",
        "-10.03*y3 + 0.43*y4 + 0.035*y5",
        "8.32*y2 + 1.71*y3 - 1.12*y4",
        "-1.745*y5 + 0.43*y6 + 0.43*y7",
        "-280*p*y6*y8 + 0.69*y4 + 1.71*y5 - 0.43*y6 + 0.69*y7",
        "280*p*y6*y8 - 1.81*y7",
        "-280*p*y6*y8 + 1.81*y7",
    )
    polluted = {2: 0.2, 4: 0.04, 7: 0.1, 8: 0.3, 9: 0.01, 17: 0.007}
    return [
        _published("VDPOL", van_der_pol, (2, 0), 2, 1.706167732170483),
        _published("ROBER", robertson, (1, 0, 0), 1e11, 2.083340149701255e-8),
        _published("OREGO", oregonator, (1, 2, 3), 360, 1.000814870318523),
        _published("HIRES", hires, (1, 0, 0, 0, 0, 0, 0, 0.0057), 321.8122, 7.371312573325668e-4),
        _published("POLLU", _pollution(), tuple(polluted.get(i, 0.0) for i in range(1, 21)), 60, 5.646255480022769e-2),
    ]
