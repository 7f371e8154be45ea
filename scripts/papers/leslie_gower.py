"""A Leslie-Gower predator on healthy and infected prey."""

import numpy as np

import sweep
from papers.compare import Comparison, Record, compare_equilibrium, equilibrium_with, numbers_in, require, vector
from papers.page import Page

TITLE = "Leslie-Gower with infected prey and fear"
CITATION = """Miswanto, N. Suroiyah and Windarto, *Model Predator Prey Leslie Gower dengan Respon Crowley Martin dan
Prey Terinfeksi serta Faktor Ketakutan*, Universitas Airlangga, 2023 (in Indonesian)."""
FINDING = "One printed equilibrium looks like a transient, and less fear does not let predators outnumber prey."

NAMES = ("r", "k", "beta", "alpha1", "alpha2", "a", "b", "c", "d", "mu", "s", "gamma1", "gamma2")
# The parameters of each table, and the name and printed state of its stable equilibrium. Table 3 equals Table 10.
TABLES = {
    5: ((0.5, 100, 0.0005, 0.5, 0.8, 0.2, 0.2, 0.5, 0.5, 0.8, 0.005, 0.3, 0.0225), "E1", "(100, 0, 0)"),
    7: ((0.98, 100, 0.025, 0.002, 0.001, 0.8, 0.2, 0.8, 0.65, 0.55, 0.15, 0.3, 0.5), "E2", "(22, 30.5, 0)"),
    9: ((0.65, 100, 0.001, 0.5, 0.4, 0.8, 0.6, 0.56, 0.45, 0.55, 0.65, 0.03, 0.3), "E3", "(98.67, 0, 4.55)"),
    10: ((0.95, 100, 0.035, 0.002, 0.04, 0.008, 0.2, 0.8, 0.005, 0.38, 0.85, 0.3, 0.55), "E4", "(11.51, 9.93, 6.44)"),
}
FIRST_START, STARTS = [15, 10, 8], [[45, 25, 15], [40, 20, 10], [25, 15, 10]]
T_END = 100  # of the paper's time series
GLANCE = 0.1  # time between looks at an orbit


def write(page: Page) -> None:
    page.text(
        """x1 is the healthy prey, x2 the infected prey, and y the predator. The origin is 0/0, and so no equilibrium.
        The study is `leslie_gower`, with the parameters of the paper's Tables 3 and 10."""
    )
    page.model("leslie_gower")
    cases = {n: page.run("leslie_gower", dict(zip(NAMES, table[0], strict=True))) for n, table in TABLES.items()}
    little_fear, rows = page.run("leslie_gower", {"gamma1": 0.03}), []
    for number, (_, name, state) in TABLES.items():
        reason = _transient(cases[number], state) if number == 10 else ""
        rows += compare_equilibrium(f"Table {number}", name, cases[number].point(), state, "", "stable", reason)
    page.comparisons([*rows, _who_outnumbers(little_fear.point(), little_fear.study.model)])
    page.heading("The paper's simulations")
    page.case("table3", "Table 3", cases[10], T_END, [FIRST_START])
    page.case("little_fear", "Table 3 with gamma1 = 0.03", little_fear, T_END, [FIRST_START])
    for number, result in cases.items():
        page.case(f"table{number}", f"Table {number}", result, T_END, STARTS)
    page.heading("Beyond the paper: infection and fear")
    page.scan("beta", "leslie_gower")
    page.figure("beta", "Along the infection rate", "beta.h5")
    page.scan("gamma1", "leslie_gower --scan gamma1=0:3:300")
    page.figure("gamma1", "Along the prey's fear", "gamma1.h5")


def _transient(result: sweep.Result, printed: str) -> str:
    found = equilibrium_with(result.point(), [True] * 3)
    states, nearest = np.array(STARTS, float), np.full(len(STARTS), np.inf)
    for _ in range(round(T_END / GLANCE)):
        states = sweep.integrate(result.study.model, states, t_end=GLANCE, dt=GLANCE / 10)
        nearest = np.minimum(nearest, np.abs(states - numbers_in(printed)).max(axis=1))
    left = np.abs(states - found["state"]).max()
    require(nearest.max() < left / 2, "the orbits pass by the printed point before they settle")
    return f"""The paper reads the point off its simulations, and it is probably a transient. The spiral decays at the
    slow rate {-found["eigenvalues"][0][0]:.3g}. At t = {T_END} the orbits from its three starts are still up to
    {left:.2f} from the equilibrium, and each has passed within {nearest.max():.2f} of the printed point."""


def _who_outnumbers(point: Record, model: sweep.Model) -> Comparison:
    healthy, infected, predator = state = equilibrium_with(point, [True] * 3)["state"]
    ratio = model.parameters["gamma2"] * (1 - model.parameters["mu"] / model.parameters["s"])
    require(np.isclose(predator / (healthy + infected), ratio), "the predator's equation fixes its ratio to the prey")
    reason = f"""The predator's equation fixes y/(x1 + x2) at `gamma2 (1 - mu/s)` = {ratio:.4g} at every equilibrium
    with predators, whatever the fear."""
    agrees = predator > min(healthy, infected)
    return Comparison("gamma1 = 0.03", "E4", "predators outnumber prey", vector(state), agrees, reason)
