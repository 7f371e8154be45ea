"""Holling type III predation on prey that fights back."""

import numpy as np
from numpy.polynomial import Polynomial
from scipy.optimize import brentq

import sweep
from papers.compare import Comparison, compare_equilibrium, located, require, within_last_digit
from papers.page import Page

TITLE = "Anti-predator behaviour"
CITATION = """J. Harianto, T. Suparwati and A. L. P. Dewi, *Local Stability Dynamics of Equilibrium Points in
Predator-Prey Models with Anti-Predator Behavior*, Universitas Cendrawasih (in Indonesian)."""
FINDING = "The paper's table is right. The Hopf point, the cycle and its homoclinic end are new."

# Table 1: for each k, the name, state, eigenvalues and type of each equilibrium but the origin.
TABLE_1 = {
    0.92: [("Ek", "(0.92, 0)", "-0.002, -0.05", "stable node")],
    0.93: [
        ("Ek", "(0.93, 0)", "0.00005, -0.049", "saddle"),
        ("E3", "(0.929, 3e-5)", "-0.00005, -0.049", "stable node"),
    ],
    23.94: [
        ("Ek", "(23.94, 0)", "-0.00006, -0.049", "stable node"),
        ("E3", "(0.929, 0.143)", "-4e-5 ± 0.105i", "stable focus"),
        ("E4", "(23.93, 5e-4)", "0.00006, -0.05", "saddle"),
    ],
    38: [
        ("Ek", "(38, 0)", "-0.05, -0.14", "stable node"),
        ("E3", "(0.929, 0.145)", "0.0003 ± 0.1059i", "unstable focus"),
        ("E4", "(23.93, 0.739)", "0.06, -0.07", "saddle"),
    ],
}
# For each k, the end time and the starts of its figure.
SIMULATIONS = {
    0.92: (1000, [[1, 0.2], [0.2, 0.1]]),
    0.93: (1000, [[1, 0.2], [0.2, 0.1]]),
    23.94: (1500, [[1, 0.2], [28, 0.3]]),
    38: (1200, [[12, 0.3], [30, 1]]),
}
STARTS = """\
[ranges]
x = [0, "1.2*k"]
y = [0, 8]

[scan]
x0 = { from = 0.1, to = 45, points = 180 }
y0 = { from = 0.02, to = 5, points = 150 }

[starts]
points = [["x0", "y0"]]
random = 0
"""
GESTATION = "gamma*m*x(t - tau)^2*y(t - tau)/(1 + b*x(t - tau)^2) - eta*x*y - c*y"
DELAY = """\
[ranges]
x = [0, "1.2*k"]
y = [0, 8]

[scan]
k = { from = 0.5, to = 30, points = 60 }
tau = { from = 0, to = 3, points = 31 }

[starts]
points = [[1, 0.2]]
random = 0
"""
CONFIRMED_K = 5.0


def write(page: Page) -> None:
    page.text("x is the prey, y the predator, and k the carrying capacity. The study is `antipredator`.")
    page.model("antipredator")
    _scans(page)
    _basins(page)
    _delay(page)
    cases = {k: page.run("antipredator", {"k": k}) for k in TABLE_1}
    rows = [
        row
        for k, printed in TABLE_1.items()
        for name, *values in printed
        for row in compare_equilibrium(f"k = {k}", name, cases[k].point(), *values)
    ]
    coarse = page.run("antipredator", scan={"k": {"from": 0.5, "to": 50, "points": 20}})
    for name, printed, k in zip(("k1", "k2"), ("0.929", "23.93"), located(coarse, "branch_point"), strict=True):
        rows.append(Comparison("thresholds", name, printed, f"{k:.9g}", within_last_digit(printed, [k])))
    page.comparisons(rows)
    page.heading("The paper's simulations")
    page.text("The paper draws a phase portrait for each k. It gives no starts, so these are chosen here.")
    for k, (t_end, starts) in SIMULATIONS.items():
        page.case(f"k{k}", f"k = {k}", cases[k], t_end, starts)


def _scans(page: Page) -> None:
    page.heading("Beyond the paper: the scan of k")
    result = page.scan("k", "antipredator")
    hopf, homoclinic = located(result, "hopf"), located(result, "homoclinic")
    require(len(hopf) == len(homoclinic) == 1, "the scan has one Hopf point and one homoclinic orbit")
    page.text(
        f"""The paper has the two branch points, and shows that E3 loses its stability somewhere between k = 23.94 and
        38. It does so in a Hopf bifurcation at k = {hopf[0]:.8g}. The cycle born there grows until it meets the saddle
        E4 at k = {homoclinic[0]:.7g}; above that the predator dies out."""
    )
    page.figure("diagram", "The bifurcation diagram", "k.h5", dpi=130)
    page.figure("period", "The period grows without bound at the homoclinic orbit", "k.h5 --kind period")
    page.figure("eigenvalues", "The eigenvalues of the equilibria", "k.h5 --kind eigenvalues")
    page.figure("basins", "The share of random starts that reaches each attractor", "k.h5 --kind basins")
    page.heading("The plane of k and eta")
    page.scan("plane", "antipredator --scan k=0.5:50:100 --scan eta=0.005:0.03:60")
    page.figure("plane", "A stronger counter-attack eta lets the prey drive the predator out sooner", "plane.h5")


def _basins(page: Page) -> None:
    page.heading("The basins at k = 38")
    page.text("In [starts.toml](starts.toml) the start is (x0, y0), and these two parameters are scanned.")
    page.study("starts", "Basins at k = 38", "antipredator", {"x0": 1, "y0": 0.2}, STARTS)
    page.scan("starts", "starts.toml")
    page.figure("starts", "Whether the predator survives depends on the start", "starts.h5")


def _delay(page: Page) -> None:
    page.heading("With a gestation delay")
    page.text("The paper names a delay as its next step. In [delay.toml](delay.toml), prey become predators tau later:")
    page.code([f"y' = {GESTATION}"])
    page.study("delay", "With a gestation delay", "antipredator", {"tau": 1}, DELAY, y=GESTATION)
    crossings = [b for b in page.scan("delay", "delay.toml").bifurcations() if b["type"] == "hopf"]
    (hopf,) = (b for b in crossings if b["along"] == "tau" and abs(b["parameters"]["k"] - CONFIRMED_K) < 1e-9)
    found = hopf["parameters"]["tau"]
    exact = _first_critical_delay(CONFIRMED_K)
    require(abs(found / exact - 1) < 1e-8, f"the Hopf point at tau = {found} is that of the closed form, {exact}")
    page.text(
        f"""The delay moves no equilibrium, but E3 loses its stability at a far smaller k. At k = {CONFIRMED_K:g} the
        run finds a {hopf["criticality"]} Hopf point at tau = {found:.8g}. The characteristic equation of E3 has the
        form P(λ) + Q(λ) exp(-λ tau) = 0, so the crossing also follows in closed form from |P(iω)| = |Q(iω)|. That gives
        tau = {exact:.8g}."""
    )
    page.figure("delay", "The stability map over k and tau", "delay.h5")


def _first_critical_delay(k: float) -> float:
    """Of E3, from its linearisation written out."""
    a, b, c, gamma, m, eta = (
        sweep.load("antipredator").model.parameters[p] for p in ("a", "b", "c", "gamma", "m", "eta")
    )
    x = brentq(lambda x: gamma * m * x**2 / (1 + b * x**2) - eta * x - c, 0, 2, xtol=1e-15)
    eaten = m * x**2 / (1 + b * x**2)
    slope = 2 * m * x / (1 + b * x**2) ** 2
    y = a * x * (1 - x / k) / eaten
    prey = Polynomial([slope * y - a * (1 - 2 * x / k), 1])
    p = prey * Polynomial([gamma * eaten, 1]) - eaten * eta * y
    q = gamma * eaten * (slope * y - prey)
    minus = Polynomial([0, -1])
    root = 1j * (p * p(minus) - q * q(minus)).roots().imag.max()
    return float(np.angle(-q(root) / p(root)) % (2 * np.pi) / root.imag)
