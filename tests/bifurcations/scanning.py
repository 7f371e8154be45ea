"""Run the bifurcation pass in memory, and the models that several of its tests share."""

import json
import tempfile
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pytest

import sweep
from analysed import load_checked
from sweep._analysis.bifurcations import bifurcation_pass
from sweep._analysis.points import analyse_points
from sweep._report.records import bifurcation_records
from sweep._schema import take_points
from sweep_kernels.codes import BranchType, CurveEnd

# The promised accuracy, relative to max(0.1, |value|).
ACCURACY = dict.fromkeys(["fold", "hopf", "branch_point"], 1e-7) | {"homoclinic": 1e-4, "unidentified": 1e-4}
ACCURACY |= dict.fromkeys(["period_doubling", "cycle_fold", "torus", "cycle_branch_point"], 2e-5)
ACCURACY |= {"cusp": 1e-6, "bogdanov_takens": 1e-6, "bautin": 1e-5, "fold_hopf": 1e-6, "double_hopf": 1e-6}
ACCURACY |= dict.fromkeys(["cycle_cusp", "resonance_1_3", "resonance_1_4"], 1e-4)
LOCAL = ("fold", "hopf", "branch_point")


def axis(first, last, points, **more):
    return {"from": first, "to": last, "points": points, **more}


def _toml(value):
    if isinstance(value, dict):
        return "{" + ", ".join(f"{json.dumps(key)} = {_toml(item)}" for key, item in value.items()) + "}"
    return json.dumps(value)


def study_of(**sections):
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "study.toml")
        path.write_text("\n".join(f"{k} = {_toml(v)}" for k, v in ({"starts": {"random": 0}} | sections).items()))
        return load_checked(path)


@dataclass
class Scanned:
    study: sweep.Study
    points: dict
    columns: dict
    records: list

    def of(self, *types):
        return [record for record in self.records if record["type"] in types]

    def branches(self, kind=BranchType.EQUILIBRIUM):
        number = self.columns["branch_number"]
        for k in np.unique(number[self.columns["branch_type"] == kind]):
            yield {name[7:]: values[number == k] for name, values in self.columns.items() if name.startswith("branch_")}

    def curves(self, kind):
        number = self.columns["curve_number"]
        return [
            self.columns["curve_parameters"][number == k] for k in np.unique(number[self.columns["curve_type"] == kind])
        ]

    def whole_curves(self, kind):
        """Each with all its columns, turned so that its first parameter rises from end to end."""
        number = self.columns["curve_number"]
        columns = {name[6:]: values for name, values in self.columns.items() if name.startswith("curve_")}
        for k in np.unique(number[columns["type"] == kind]):
            curve = {name: values[number == k] for name, values in columns.items()}
            way = 1 if curve["parameters"][0, 0] <= curve["parameters"][-1, 0] else -1
            ends = [CurveEnd(code).name.lower() for code in curve["end"][[0, -1]][::way]]
            yield {name: values[::way] for name, values in curve.items()} | {"ends": ends}

    def expect(self, expected, types=None):
        """These (type, value, ...) and no others, or no others of `types`."""
        found = self.of(*types) if types else self.records
        found = sorted(found, key=lambda r: (r["type"], *np.round(list(r["parameters"].values()), 5)))
        assert [record["type"] for record in found] == [kind for kind, *_ in sorted(expected)]
        for record, (kind, *values) in zip(found, sorted(expected), strict=True):
            assert list(record["parameters"].values()) == pytest.approx(values, ACCURACY[kind], 0.1 * ACCURACY[kind])
            assert record["status"] == ("bracketed" if kind == "unidentified" else "refined")


def in_order(stage, function, tasks):
    return (function(*task) for task in tasks)


def scan(turns=1, **sections):
    """`turns` multiplies the periods that orbits found."""
    study = study_of(**sections)
    points = analyse_points(study, study.parameters(np.arange(study.scan.size)))
    points["attractor_period"] *= turns
    pieces = list(bifurcation_pass(study, lambda indices: take_points(points, indices), in_order))
    columns = {name: np.concatenate([piece[name] for piece in pieces if name in piece]) for name in pieces[0]}
    return Scanned(study, points, columns, list(bifurcation_records(study, columns)))


def disguised(rates, parameters, seed=None, reach=3.0):
    """The study sections for `rates` in u, v, w after a random affine change to variables x0, x1, x2 of unlike sizes.

    The change is held in parameters, so every seed shares one compiled model. Also returns the map from (u, v, w).
    """
    n, rng = len(rates), np.random.default_rng(seed)
    back, offset = np.eye(n), np.zeros(n)
    if seed is not None:
        sizes = 10.0 ** rng.uniform(-3, 3, n)
        back = sizes[:, None] * np.linalg.qr(rng.normal(size=(n, n)))[0] * rng.uniform(0.5, 2, n)
        offset = sizes * rng.normal(size=n)
    forth, span = np.linalg.inv(back), reach * np.abs(back).sum(axis=1)
    numbers = {f"{name}{i}{j}": m[i, j] for name, m in (("P", forth), ("Q", back)) for i, j in np.ndindex(n, n)}
    definitions = {"uvw"[i]: " + ".join(f"P{i}{j}*(x{j} - o{j})" for j in range(n)) for i in range(n)}
    sections = {
        "equations": {f"x{i}": " + ".join(f"Q{i}{j}*rate{j}" for j in range(n)) for i in range(n)},
        "definitions": definitions | {f"rate{i}": rate for i, rate in enumerate(rates)},
        "parameters": parameters | numbers | {f"o{i}": offset[i] for i in range(n)},
        "ranges": {f"x{i}": [offset[i] - span[i], offset[i] + span[i]] for i in range(n)},
    }
    return sections, lambda point: (back @ point + offset).tolist()


def planar(seed=None, **chosen):
    """Every planar normal form in one model; the coefficients that are not `chosen` are zero."""
    radial = "(g0 + g1*mu + g2*mu^2 + (l1 + nu*l2)*(u^2 + v^2) + l3*(u^2 + v^2)^2)"
    rates = [
        f"a0 + a1*mu + a2*mu^2 + (b0 + b1*mu + b2*nu)*u + c*u^2 + d*u^3 - om*v + u*{radial}",
        f"(k0 + k1*nu)*u + (e0 + e1*mu)*v + f0*mu + f1*u^2 + f2*u*v + v*{radial}",
    ]
    names = "mu nu g0 g1 g2 l1 l2 l3 a0 a1 a2 b0 b1 b2 c d om k0 k1 e0 e1 f0 f1 f2".split()
    return disguised(rates, dict.fromkeys(names, 0.0) | chosen, seed)


ANTIPREDATOR = {
    "equations": {"x": "a*x*(1 - x/k) - m*x^2*y/(1 + b*x^2)", "y": "gamma*m*x^2*y/(1 + b*x^2) - eta*x*y - c*y"},
    "parameters": {"a": 0.05, "b": 1.25, "c": 0.24, "gamma": 0.8, "m": 0.75, "eta": 0.01, "k": 38.0},
    "ranges": {"x": [0, "1.2*k"], "y": [0, 8]},
}


def antipredator_thresholds(eta=0.01):
    """The two invasions are where the predator's rate is zero, and the Hopf point where the prey's isocline is flat."""
    low, high = np.sort(np.roots([-1.25 * eta, 0.6 - 0.3, -eta, -0.24]).real)[1:]
    return [("branch_point", low), ("branch_point", high), ("hopf", 2.5 * low**3 / (1.25 * low**2 - 1))]
