"""Models with published bifurcations."""

import numpy as np
import pytest

from bifurcations.scanning import axis, scan

pytestmark = pytest.mark.slow


def values(found, kind):
    return [next(iter(record["parameters"].values())) for record in found.of(kind)]


def test_stirred_tank_reactor():
    """AUTO-07p's demo ab."""
    equations = {"u": "-u + D*(1 - u)*exp(v)", "v": "-v + D*14*(1 - u)*exp(v) - 2*v"}
    found = scan(equations=equations, parameters={"D": 0}, ranges={"u": [0, 1], "v": [0, 6]}, scan={"D": [0.01, 0.2]})
    found.expect([("fold", 0.0889318461858), ("fold", 0.105738978272), ("hopf", 0.13090004482)], ["fold", "hopf"])
    assert values(found, "homoclinic") == pytest.approx([0.1055], abs=1e-4)


def test_hodgkin_huxley():
    """Its rates have removable 0/0 points. The values are Rinzel and Miller's (1980), to their three digits."""
    equations = {
        "V": "I - 120*m^3*h*(V - 50) - 36*n^4*(V + 77) - 0.3*(V + 54.4)",
        "m": "0.1*(V + 40)/(1 - exp(-(V + 40)/10))*(1 - m) - 4*exp(-(V + 65)/18)*m",
        "h": "0.07*exp(-(V + 65)/20)*(1 - h) - h/(1 + exp(-(V + 35)/10))",
        "n": "0.01*(V + 55)/(1 - exp(-(V + 55)/10))*(1 - n) - 0.125*exp(-(V + 65)/80)*n",
    }
    ranges = {"V": [-100, 60]} | dict.fromkeys("mhn", (0, 1))
    found = scan(equations=equations, parameters={"I": 0}, ranges=ranges, scan={"I": axis(0, 200, 3)})
    assert values(found, "hopf") == pytest.approx([9.78, 154.5], 1e-3)
    assert [record["criticality"] for record in found.of("hopf")] == ["subcritical", "supercritical"]
    assert values(found, "cycle_fold")[0] == pytest.approx(6.26, abs=0.01)
    assert not found.of("unidentified")


def test_lorenz():
    equations = {"x": "10*(y - x)", "y": "rho*x - y - x*z", "z": "x*y - 8/3*z"}
    ranges = {"x": [-20, 20], "y": [-20, 20], "z": [-5, 40]}
    found = scan(equations=equations, parameters={"rho": 0}, ranges=ranges, scan={"rho": [0, 30]})
    found.expect([("branch_point", 1), *[("hopf", 470 / 19), ("homoclinic", 13.92655741)] * 2])


def test_the_rossler_cascade_has_feigenbaums_ratio():
    equations = {"x": "-y - z", "y": "x + 0.2*y", "z": "0.2 + z*(x - c)"}
    ranges, starts = {"x": [-15, 15], "y": [-15, 15], "z": [0, 30]}, {"points": [[1, 1, 0.1]], "random": 0}
    found = scan(equations=equations, parameters={"c": 1}, ranges=ranges, scan={"c": [2.5, 4.3]}, starts=starts)
    gaps = np.diff(values(found, "period_doubling"))
    assert len(gaps) >= 4 and gaps[2] / gaps[3] == pytest.approx(4.669, 0.02)


def test_catalytic_oscillator():
    """The example in MatCont's manual."""
    equations = {"x": "5*z^2 - 2*x^2 - 10*x*y", "y": "q2*z - 0.1*y - 10*x*y", "s": "0.0675*(z - k*s)"}
    model = {"equations": equations, "definitions": {"z": "1 - x - y - s"}, "parameters": {"q2": 1, "k": 1}}
    found = scan(**model, ranges=dict.fromkeys("xys", (0, 1)), scan={"q2": axis(0.6, 1.6, 5), "k": axis(0.15, 1.1, 5)})
    expected = [
        ("cusp", 1.00640832968, 0.355991273209),
        ("bogdanov_takens", 1.4176276376, 0.971397573485),
        ("bogdanov_takens", 1.16119870882, 0.722339072522),
        ("bautin", 0.891318980774, 0.232487354203),
        ("bautin", 0.924255015219, 0.305879267478),
    ]
    found.expect(expected, ["cusp", "bogdanov_takens", "bautin"])
