"""Prey that moves between an open zone and a reserve."""

import math

import numpy as np

import sweep
from papers.compare import (
    Comparison,
    Record,
    compare_equilibrium,
    equilibrium_with,
    located,
    numbers_in,
    require,
    vector,
    within_last_digit,
)
from papers.page import Page

TITLE = "Prey with a reserved zone"
CITATION = """Chapter IV, *Hasil dan Pembahasan*, of a thesis in Indonesian; the chapter does not name its author.
It takes its parameters from Nonlinear Analysis 12: 479-494, 2007."""
FINDING = "Both printed equilibria are wrong: one does not solve the equations, and one comes from a faulty formula."

WITHOUT_PREDATOR, COEXISTENCE = "(36.7429, 53.2598, 0)", "(3, 10.6406, 3.2602)"
STARTS = {"4.1": [50, 70, 0], "4.2": [20, 35, 0], "4.3": [50, 15, 20], "4.4": [20, 15, 50], "4.5": [30, 15, 30]}
INSTANT = 1e-6  # a step so short that it gives the rates


def write(page: Page) -> None:
    page.text("x is the prey in the open zone, y the prey in the reserve, and z the predator. The study is `refuge`.")
    page.model("refuge")
    result = page.run("refuge")
    point, model = result.point(), result.study.model
    page.comparisons(
        [
            *compare_equilibrium("extinction", "E0", point, "(0, 0, 0)", stability="saddle"),
            _signs_at_the_origin(point),
            *compare_equilibrium("no predator", "E1", point, WITHOUT_PREDATOR, "", "saddle", _no_solution(model)),
            *compare_equilibrium("coexistence", "Ē", point, COEXISTENCE, "", "stable", _faulty_formula(model, point)),
        ]
    )
    page.heading("The chapter's simulations")
    for number, start in STARTS.items():
        own = page.run("refuge", starts={"points": [start], "random": 0})
        page.case(f"figure{number}", f"Figure {number}: from {vector(start)}", own, 6, [start])
    page.heading("Beyond the chapter: the predator's death rate")
    (threshold,) = located(page.scan("beta0", "refuge"), "branch_point")
    prey = equilibrium_with(point, [True, True, False])["state"][0]
    require(math.isclose(threshold, model.parameters["beta2"] * prey), "the threshold is beta2 times x at E1")
    page.text(f"The predator dies out above beta0 = {threshold:.8g}, which is beta2 times the prey x of E1.")
    page.figure("diagram", "The bifurcation diagram", "beta0.h5")


def _no_solution(model: sweep.Model) -> str:
    printed = np.array(numbers_in(WITHOUT_PREDATOR))
    rate = (sweep.integrate(model, printed, t_end=INSTANT, dt=INSTANT)[0] - printed)[1] / INSTANT
    require(abs(rate) > 0.01, "the printed E1 does not solve the equations")
    return f"The printed point does not solve the equations: there y' = {rate:.3g}."


def _faulty_formula(model: sweep.Model, point: Record) -> str:
    s, size, out, back, death, gain = (model.parameters[n] for n in ("s", "L", "sigma1", "sigma2", "beta0", "beta2"))
    theirs = (s - back + math.sqrt((s - back) ** 2 + 4 * s * out * size * death * gain)) / (2 * s * gain)
    right = size / (2 * s) * (s - back + math.sqrt((s - back) ** 2 + 4 * s * out * death / (size * gain)))
    require(within_last_digit("10.6406", [theirs]), "formula (4.10) gives the printed y")
    require(math.isclose(right, equilibrium_with(point, [True] * 3)["state"][1]), "the mended formula gives y")
    return f"""Formula (4.10) misplaces L in the root of a quadratic, and gives y = {theirs:.6g}; z then inherits the
    error. The root is `L/(2 s) (s - sigma2 + sqrt((s - sigma2)^2 + 4 s sigma1 beta0/(L beta2)))` = {right:.6g}."""


def _signs_at_the_origin(point: Record) -> Comparison:
    origin = equilibrium_with(point, [False] * 3)
    signs = ", ".join("+" if real > 0 else "-" for real, _ in origin["eigenvalues"])
    return Comparison("extinction", "its eigenvalues' signs", "+, -, -", signs, signs == "+, -, -")
