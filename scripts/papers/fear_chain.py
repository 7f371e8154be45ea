"""The food chain of Hastings and Powell, with fear."""

from papers.compare import Comparison, Record, compare_equilibrium, equilibrium_with, outcome, require, vector
from papers.page import Page

TITLE = "A food chain with fear"
CITATION = """N. Arsyah and M. Subhan, *Model Matematika Rantai Makanan Mangsa-Pemangsa Tiga Spesies dengan Adanya
Ketakutan pada Mangsa dan Predator Perantara*, Universitas Negeri Padang, accepted 2024 (in Indonesian)."""
FINDING = "Three of four cases hold. In the fourth the top predator is rare, but does not die out."

START = [0.6, 0.4, 1.5]
# Each case's (k1, k2), the outcome that the paper describes, its meaning, and the end time of the figure.
CASES = {
    "1, no fear": ((0, 0), "irregular oscillations", "chaotic with x, y, z", 2500),
    "2, fear in the prey": ((3, 0), "x and y oscillate, z dies out", "periodic with x, y", 2500),
    "3, fear in both": ((1, 1), "E3, where all coexist", "equilibrium with x, y, z", 1000),
    "4, fear in the middle predator": ((0, 5), "E2, where z has died out", "equilibrium with x, y", 1000),
}


def write(page: Page) -> None:
    page.text(
        """x is the prey, y the middle and z the top predator; k1 is the prey's fear of y, and k2 is y's fear of z. The
        paper gives no values of k1 and k2 for its four cases, so those below were chosen to show them. The study is
        `fear_chain`."""
    )
    page.model("fear_chain")
    values = {name: dict(zip(("k1", "k2"), case[0], strict=True)) for name, case in CASES.items()}
    cases = {name: page.run("fear_chain", values[name]) for name in CASES}
    rows = [
        *compare_equilibrium("any", "E0", cases["1, no fear"].point(), "(0, 0, 0)", "1, -0.01, -0.4"),
        *compare_equilibrium("any", "E1", cases["1, no fear"].point(), "(1, 0, 0)", "0.85, -0.01, -1"),
    ]
    for name, (_, printed, meaning, _) in CASES.items():
        alone = page.run("fear_chain", values[name], starts={"points": [START], "random": 0}).point()
        (reached,) = (attractor for attractor in alone["attractors"] if attractor["starts"])
        reason = _z_invades(page, alone, reached) if name.startswith("4") else ""
        rows.append(Comparison(name, "outcome", printed, outcome(reached), outcome(reached) == meaning, reason))
    page.comparisons(rows)
    page.heading("The paper's simulations")
    for name, ((k1, k2), _, _, t_end) in CASES.items():
        page.case(f"case{name[0]}", f"Case {name}: k1 = {k1}, k2 = {k2}", cases[name], t_end, [START])
    _scans(page)


def _z_invades(page: Page, point: Record, reached: Record) -> str:
    line = page.run("fear_chain", scan={"k2": [0, 1, 5, 100, 1000]}, starts={"points": [], "random": 0})
    rates = [equilibrium_with(line.point({"point": i}), [True, True, False])["eigenvalues"] for i in range(5)]
    require(all(sum(real > 0 for real, _ in each) == 3 for each in rates), "E2 repels for every k2")
    invasion = next(real for real, imag in equilibrium_with(point, [True, True, False])["eigenvalues"] if not imag)
    return f"""E2 is unstable for every k2: its eigenvalues do not depend on k2, and z invades it at the rate
    {invasion:.4g}. The orbit ends on E3 = {vector(reached["min"])}, where z is small but not zero."""


def _scans(page: Page) -> None:
    page.heading("Beyond the paper: the plane of both fears")
    page.scan("plane", "fear_chain --scan k1=0:2.4:97 --scan k2=0.001:0.3:80:log")
    page.figure("plane", "What attracts, with the bifurcation curves", "plane.h5", dpi=130)
    page.text(
        """The cycle without z is stable everywhere to the right of its branch point. Chaos needs little of either fear.
        The map has the first folds and period doublings on the way there; `--curves all` adds the others."""
    )
    page.heading("Where the chaos lies")
    page.scan("corner", "fear_chain --scan k1=0:0.8:41 --scan k2=0:0.02:26")
    page.figure(
        "exponent", "A little fear of either kind ends the chaos", "corner.h5 --kind heat --by lyapunov", dpi=130
    )
    page.heading("Out of chaos along k2")
    page.scan("k2", "fear_chain --scan k2=0.009:0.03:300")
    page.figure("cascade", "Fear in the middle predator undoes the period doublings", "k2.h5 --variable y", dpi=130)
    page.figure("lyapunov", "The Lyapunov exponents", "k2.h5 --kind lyapunov")
