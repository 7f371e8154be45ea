import re
import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from analysed import load_checked
from reports.made_up import attractor, write
from sweep._report.cautions import cautions
from sweep._report.selection import nearest_point
from sweep_kernels.codes import BifurcationType, Reason, Search, Status

LINE = "a = { from = 0, to = 10, points = 11 }"


def squeezed(text):
    return " ".join(str(text).split())


def test_story_of_the_k_scan(k_scan, command):
    code, text, _ = command("info", k_scan.path)
    story = text[text.index("What attracts") : text.index("Checks")]
    parts = re.split(r"\n +k = (\S+) +-- ([a-zA-Z ]+?) at .*", story)
    places, names, intervals = parts[1::3], parts[2::3], parts[::3]
    assert code == 0
    assert names == ["branch point", "branch point", "supercritical Hopf", "homoclinic"]
    assert [float(place) for place in places] == pytest.approx(
        [0.929775876, 23.933053348, 24.929775876, 44.32707], 1e-5
    )
    alone, both, cycle = (
        "equilibrium: x survives, y dies out",
        "equilibrium: x and y survive",
        "periodic: x and y survive",
    )
    told = [set(re.findall(r"(?:equilibrium|periodic|unresolved).*", interval)) for interval in intervals]
    assert told == [{alone}, {both}, {alone, both}, {alone, cycle}, {alone}]
    assert "Unresolved points: 0 of 199." in text
    assert "x' = a*x*(1 - x/k)" in text


def test_a_point_as_in_the_papers_table(k_scan, command):
    text = squeezed(command("info", k_scan.path, "--at", "k=38.1")[1])
    assert "Point 150 of the scan: k = 38 This is the nearest to k = 38.1." in text
    assert re.search(r"0\.929776 0\.145\d+ unstable focus 0\.0003\d+ ± 0\.10\d+i", text)
    assert re.search(r"38 0 stable node -0\.05, -0\.14", text)
    assert "period 110.993" in text


@pytest.mark.parametrize(
    ("at", "words"),
    [
        (["k"], "NAME=VALUE"),
        (["k=3,5"], "decimal"),
        (["k=nan"], "not a finite number"),
        (["kk=3"], "Did you mean 'k'"),
        (["eta=3"], "not scanned"),
        (["x=3"], "is a variable"),
        (["k=1", "K=2"], "twice"),
        (["point=199"], "198"),
        (["point=1", "k=2"], "alone"),
    ],
)
def test_bad_places_are_refused(k_scan, command, at, words):
    code, _, error = command("info", k_scan.path, *(word for value in at for word in ("--at", value)))
    assert code == 2
    assert words in error


@given(
    ends=st.tuples(st.floats(0.01, 100), st.floats(0.01, 100)).filter(lambda ends: abs(ends[0] - ends[1]) > 0.1),
    points=st.integers(2, 40),
    spacing=st.sampled_from(["linear", "log"]),
    value=st.floats(-10, 200),
)
def test_no_point_is_nearer_than_the_one_chosen(ends, points, spacing, value):
    axis = {"from": ends[0], "to": ends[1], "points": points, "spacing": spacing}
    study = load_checked("antipredator", scan={"eta": [0.3, 0.011, 0.002], "k": axis})
    values = study.scan.take(np.arange(study.scan.size))
    eta, k = values[nearest_point(study, {"k": value})]
    assert eta == 0.011
    assert abs(k - value) == pytest.approx(np.abs(values[:, 1] - value).min())


def test_a_table_gives_its_nearest_row_and_no_bifurcations(tmp_path):
    (tmp_path / "rows.csv").write_text("a,b\n1,500\n2,100\n3,2.5\n3,300\n")
    result = write(tmp_path, 'table = "rows.csv"')
    assert result.point({"a": 1.9, "b": 290})["parameters"] == {"a": 2, "b": 100}
    assert result.point({"a": 3})["parameters"] == {"a": 3, "b": 2.5}
    assert result.point({"point": 3})["parameters"] == {"a": 3, "b": 300}
    assert "neighbours" in str(result)


def test_what_holds_in_part_of_an_interval_says_where(tmp_path):
    def found(a):
        return [attractor("periodic" if a < 6 else "chaotic")] + [attractor(), attractor()] * (a in (1, 3, 4))

    text = squeezed(write(tmp_path, "a = { from = 10, to = 0, points = 11 }", found))
    assert "periodic: x and y survive [from 0 to 5]" in text
    assert "chaotic: x and y survive [from 6 to 10]" in text
    assert "equilibrium (2 of them): x and y survive [at 3 of 4 points from 1 to 4]" in text


def test_an_invadable_state_is_not_a_regime(tmp_path):
    result = write(tmp_path, LINE, lambda a: [attractor(), attractor(survives=(1, 0), lyapunov=[a - 4.5, -5])])
    assert "x survives, y dies out [from 0 to 4]" in squeezed(result)
    assert "At 6 points a start with a variable at zero" in squeezed(result)
    assert [found["invadable"] for found in result.point({"a": 5})["attractors"]] == [False, True]


def test_chaos_within_a_face_is_not_taken_for_invasion(tmp_path):
    def found(a):
        return [attractor("chaotic", (1, 0), lyapunov=[0.5, 0.001 + a / 10], lyapunov_error=[0.01, 0.01])]

    result = write(tmp_path, "a = [0, 1]", found)
    assert [result.point({"a": a})["attractors"][0]["invadable"] for a in (0, 1)] == [False, True]


def test_every_doubt_is_told(tmp_path):
    def found(a):
        stuck = attractor("unresolved", (0, 0), attractor_reason=Reason.TIME_LIMIT)
        return [stuck] if 2 <= a <= 4 else [attractor("periodic", attractor_max=[1, 1 + a])]

    rough = {"bifurcation_status": Status.BRACKETED, "bifurcation_error": 0.5}
    rows = [
        rough | {"bifurcation_type": kind, "bifurcation_parameters": a + 0.5, "bifurcation_bracket": [a, a + 1]}
        for kind, a in ((BifurcationType.HOMOCLINIC, 6), (BifurcationType.UNIDENTIFIED, 8))
    ]
    result = write(tmp_path, LINE, found, search=Search.SAMPLED, bifurcation=rows)
    unresolved, sampled, outside, bracketed, unidentified = cautions(result)
    assert unresolved.startswith("At 3 of 11 points (first at a = 2), an orbit is unresolved")
    assert "max_time" in unresolved
    assert "may be missing" in sampled
    assert outside.startswith("At 1 of 11 points (at a = 10), an attractor reaches outside the range of y")
    assert bracketed.startswith("1 bifurcation could only be bracketed")
    assert unidentified.startswith("1 change")
    assert "a between 6 and 7 -- homoclinic, bracketed only" in squeezed(result)
    assert "a between 8 and 9 -- unidentified change" in squeezed(result)
    assert "exhaustive" not in str(result)


def test_a_sound_result_has_no_cautions(tmp_path):
    assert cautions(write(tmp_path, LINE)) == []


def test_shares_of_a_plane(tmp_path):
    result = write(
        tmp_path, f"{LINE}\nb = [1, 2]", lambda a, b: [attractor()] + [attractor("divergent")] * (a * b > 14)
    )
    assert (
        "19 points 86.4% equilibrium: x and y survive 3 points 13.6% equilibrium: x and y survive + divergent"
        in squeezed(result)
    )


def test_a_title_is_text_in_a_terminal_and_a_notebook(tmp_path):
    result = write(tmp_path, LINE, title=r'"<script>[red]\u001b[2J"')
    assert "<script>[red]" in str(result)
    assert "\x1b" not in str(result)
    assert "&lt;script&gt;" in result._repr_html_()
    assert "What attracts" in result._repr_html_()


def test_reading_imports_no_compiler_scheduler_or_plotting(k_scan, tmp_path):
    code = """
import sys, sweep
from sweep._cli import commands
path, out = sys.argv[1:]
str(sweep.open(path))
for words in (["info", path], ["info", path, "--at", "k=3"], ["export", path, "-o", out]):
    commands(words, standalone_mode=False)
sys.exit(" ".join({"numba", "sympy", "dask", "matplotlib", "scipy", "xarray"} & set(sys.modules)) or 0)
"""
    done = subprocess.run([sys.executable, "-c", code, k_scan.path, tmp_path / "k.json"], capture_output=True)
    assert (done.returncode, done.stderr) == (0, b"")
