"""From Lotka-Volterra to Holling type III."""

from dataclasses import replace

from papers.compare import compare_equilibrium, located, require
from papers.page import Page

TITLE = "Holling type III, and the models that lead to it"
CITATION = """Hazisyah, A. R. Putri and S. Bahri, *Analisis Kestabilan Model Prey-Predator Holling Tipe III*,
Universitas Andalas, 2021 (in Indonesian)."""
FINDING = "The printed eigenvalues are right. Enrichment sets off cycles under type II only."

MODELS = {"holling3": "Type III", "holling2": "Type II", "holling1": "Type I", "lotka_volterra": "Lotka-Volterra"}


def write(page: Page) -> None:
    page.text(
        """x is the prey and y the predator. The paper builds `holling3` from `lotka_volterra`, `holling1` and
        `holling2`, and simulates the last step only."""
    )
    page.model("holling3")
    cases = {name: page.run(name) for name in MODELS}
    point = cases["holling3"].point()
    third = compare_equilibrium("type III", "E3", point, "(1, 1)", "-0.5363 ± 0.1454i", "stable focus")[1:]
    page.comparisons(
        [
            *compare_equilibrium("type III", "E1", point, "(0, 0)", "1.1, -0.7", "saddle"),
            *compare_equilibrium("type III", "E2", point, "(1, 0)", "0.3909, -1.1", "saddle"),
            *(replace(row, quantity=row.quantity.replace("its", "E3's")) for row in third),
        ]
    )
    page.heading("The four models with the paper's parameters")
    for name, title in MODELS.items():
        page.case(name, title, cases[name], 30)
    page.heading("Beyond the paper: enrichment")
    page.text("Each scan raises the carrying capacity K, or for Lotka-Volterra the prey's growth rate a.")
    for name, title in MODELS.items():
        page.heading(f"{title}: the scan", 3)
        cycles = located(page.scan(name, name), "hopf")
        require(bool(cycles) == (name == "holling2"), "only type II has a Hopf point")
        page.figure(f"{name}_diagram", "The bifurcation diagram", f"{name}.h5")
