"""The exported page: its data, and in headless Chromium what a reader sees."""

import base64
import gzip
import json
import re
import subprocess
import sys

import numpy as np
import pytest

import sweep
from reports.browser import Page, chromium
from reports.made_up import attractor, write
from sweep._explorer import page as writing
from sweep_kernels.codes import BifurcationType, BranchType, Status

LINE = "a = { from = 0, to = 10, points = 11 }"
MARKUP = "</script><b id='bold'>$data & ${title}</b> <!--"


def exported(result, folder):
    result.export(folder / "page.html")
    return folder / "page.html"


def data_of(path):
    (text,) = re.findall(r'<script id="data"[^>]*>([^<]*)</script>', path.read_text(encoding="utf-8"))
    return json.loads(gzip.decompress(base64.b64decode(text)))


def by_a(a, *_):
    return [attractor("periodic" if a > 2 else "equilibrium", attractor_period=a if a > 2 else np.nan)]


@pytest.fixture(scope="module")
def browser():
    with chromium() as driver:
        yield driver


@pytest.fixture
def opened(browser, tmp_path):
    pages = []

    def open_page(result):
        pages.append(Page(browser, exported(result, tmp_path)))
        return pages[-1]

    yield open_page
    assert [error for page in pages for error in page.errors()] == []


def test_writing_a_page_compiles_nothing(tmp_path):
    result = write(tmp_path, LINE)
    script = "import sys, sweep; sweep.open(sys.argv[1]).export(sys.argv[2]); assert 'numba' not in sys.modules"
    subprocess.run([sys.executable, "-c", script, result.path, tmp_path / "page.html"], check=True)
    data = data_of(tmp_path / "page.html")
    assert [point["at"] for point in data["points"]] == [[a] for a in range(11)]
    assert data["notes"] == []


def test_without_plotly_the_remedy_is_one_line(tmp_path, command, monkeypatch):
    monkeypatch.setitem(sys.modules, "plotly.offline", None)
    code, _, error = command("export", write(tmp_path, LINE).path, "-o", tmp_path / "page.html")
    assert (code, error.count("\n")) == (2, 1)
    assert "pip install" in error
    assert not (tmp_path / "page.html").exists()


@pytest.mark.parametrize(
    "scan",
    [
        "a = { from = 0, to = 1, points = 900 }",
        "a = { from = 0, to = 1, points = 30 }\nb = { from = 0, to = 1, points = 30 }",
        "sobol = 900\na = { from = 0, to = 1 }\nb = { from = 0, to = 1 }",
    ],
)
def test_a_page_that_would_be_too_large_is_thinned_and_says_so(scan, tmp_path, monkeypatch):
    noise = np.random.default_rng(0)
    branch = [
        {"branch_type": BranchType.CYCLE, "branch_parameters": a, "branch_min": noise.random(2), "branch_max": 2}
        for a in np.linspace(0, 1, 3000)
    ]
    result = write(tmp_path, scan, lambda *_: [attractor("chaotic", attractor_state=noise.random(2))], branch=branch)
    whole = exported(result, tmp_path).stat().st_size
    assert whole < 20_000_000
    monkeypatch.setattr(writing, "MOST_BYTES", whole - 15_000)
    path = exported(result, tmp_path)
    data = data_of(path)
    assert path.stat().st_size <= writing.MOST_BYTES
    assert re.search(rf"thinned to .* {len(data['points'])} of the 900 points", data["notes"][0])
    assert np.ptp([point["at"] for point in data["points"]], axis=0).min() > 0.9


@pytest.mark.slow
def test_a_click_at_k_38_shows_the_cycle_and_the_equilibrium_beside_it(k_scan, opened):
    page = opened(k_scan)
    page.click_at(10, 20)
    assert "periodic" not in page.text("attractors")
    assert "periodic with x, y" in page.point_at(38, 20)
    page.click_at(38, 20)
    assert page.text("where").endswith("k = 38")
    assert "periodic: x and y survive" in page.text("attractors")
    assert "equilibrium: x survives, y dies out" in page.text("attractors")
    drawn = {trace["name"]: trace for trace in page.traces("portrait")}
    (cycle,) = (found for found in k_scan.point({"k": 38})["attractors"] if found["type"] == "periodic")
    assert max(drawn["periodic"]["x"]) == pytest.approx(cycle["max"][0], rel=1e-3)
    assert drawn["attracting equilibrium"]["x"] == [38]
    focus = next(trace for trace in page.traces("eigenvalues") if trace["name"] == "unstable focus")
    assert sorted(focus["y"]) == pytest.approx([-0.1059, 0.1059], abs=1e-4)  # as Harianto et al. print them
    page.driver.find_element("xpath", "//button[contains(., 'Hopf')]").click()
    page.wait(lambda: page.text("where").endswith("k = 25"))
    page.pick("variable", "y")
    assert page.run("return document.getElementById('chart').layout.yaxis.title.text") == "y"
    assert "Unresolved points: 0 of 199" in page.text("summary")
    assert "x' = a*x*(1 - x/k)" in page.text("summary")
    assert page.run("return performance.getEntriesByType('resource').length") == 0


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:Running totals")
def test_the_page_retraces_a_forced_cycle_of_known_form_beside_a_running_total(opened, tmp_path):
    model = sweep.Model({"x": "-x + cos(w*t)", "count": "x^2"}, {"w": 2})
    ranges = {"x": [-2, 2], "count": [0, 1]}
    page = opened(sweep.run(sweep.load(model, ranges=ranges), tmp_path / "forced.h5", workers=1))
    page.pick("across", "time")
    page.pick("up", "x")
    (cycle,) = page.traces("portrait")
    t = np.array(cycle["x"])
    assert t[-1] == pytest.approx(np.pi)
    assert cycle["y"] == pytest.approx((np.cos(2 * t) + 2 * np.sin(2 * t)) / 5, abs=1e-6)


@pytest.mark.slow
def test_a_map_answers_in_the_chosen_slice(opened, tmp_path):
    cusp = {"bifurcation_type": BifurcationType.CUSP, "bifurcation_status": Status.REFINED, "bifurcation_axis": -1}
    scan = "a = [3, 1, 4]\nb = { from = 1, to = 100, points = 3, spacing = 'log' }\nc = [0, 5]"
    page = opened(write(tmp_path, scan, by_a, bifurcation=[cusp | {"bifurcation_parameters": [1.2, 90, 0]}]))
    page.pick("c", "5")
    page.pick("colour", "period")
    assert page.traces("chart")[0]["z"] == [[None, 3, 4]] * 3
    assert "period: 4" in page.point_at(4, 10)
    page.click_at(4, 10)
    assert page.text("where") == "Point 15: a = 4, b = 10, c = 5"
    # The made-up cycle is no orbit of the model, so no curve may be drawn for it.
    assert [trace["name"] for trace in page.traces("portrait")] == ["periodic: extremes"]
    assert "did not retrace" in page.text("unshaped")
    page.driver.find_element("xpath", "//button[contains(., 'cusp')]").click()
    page.wait(lambda: page.text("where").endswith("a = 1, b = 100, c = 0"))


@pytest.mark.slow
def test_a_sobol_scan_can_be_seen_along_any_two_parameters(opened, tmp_path):
    result = write(tmp_path, "sobol = 16\n" + "\n".join(f"{p} = {{ from = 0, to = 4 }}" for p in "abc"), by_a)
    page = opened(result)
    page.pick("up", "c")
    page.pick("colour", "largest Lyapunov exponent")
    wanted = result.point({"a": 4, "c": 4})["parameters"]
    page.click_at(wanted["a"], wanted["c"])
    assert [float(value) for value in re.findall(r"= ([\d.]+)", page.text("where"))] == pytest.approx(
        [*wanted.values()]
    )


@pytest.mark.slow
@pytest.mark.parametrize("scan", [LINE, "a = [1, 2]\nb = [1, 2]"])
def test_titles_stay_text_and_missing_numbers_break_nothing(scan, opened, tmp_path):
    rotation = attractor("periodic", attractor_min=[np.nan, 1], attractor_max=[np.inf, 2], lyapunov=[-np.inf] * 2)
    page = opened(write(tmp_path, scan, lambda *_: [rotation, attractor("unresolved")], title=json.dumps(MARKUP)))
    for colouring in page.driver.find_elements("xpath", "//label[text()='colour']/select/option"):
        colouring.click()
    assert page.driver.title == page.driver.find_element("tag name", "h1").text == MARKUP
    assert page.driver.find_elements("id", "bold") == []
