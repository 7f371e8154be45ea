import subprocess
import sys

import numpy as np
import pytest
from click.testing import CliRunner

import sweep
from analysed import load_checked
from sweep._cli import commands
from sweep._cli.study_options import load_study
from sweep._input import limits
from sweep._input.checks import notices
from sweep._input.load import BUILT_IN, from_text
from sweep._input.write import to_document, to_toml

STUDY = """title = "Café"
[equations]
x = "r*x*(1 - x/k)"
[parameters]
r = 0.5
k = 2
[ranges]
x = [-1, "2*k"]
[scan]
k = { from = 1, to = 3, points = 5 }
[starts]
points = [[0.5]]
[integration]
max_time = 1e4
"""


@pytest.fixture
def load(tmp_path):
    def load(text, encoding="utf-8", **changes):
        path = tmp_path / "study.toml"
        path.write_bytes(text.encode(encoding))
        return load_checked(path, **changes)

    return load


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
@pytest.mark.parametrize("end", ["\r\n", "\r"])
def test_encodings_and_line_ends(load, encoding, end):
    assert to_toml(load(STUDY.replace("\n", end), encoding)) == to_toml(load(STUDY))


@pytest.mark.parametrize(
    ("title", "encoding"), [("Хищник и жертва", "cp1251"), ("モデルの表", "cp932"), ("포식자", "cp949")]
)
def test_other_code_pages_are_read_and_named(load, title, encoding):
    study = load(STUDY.replace("Café", title), encoding)
    assert study.title == title
    assert "not in UTF-8" in notices(study)[0]


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ('"r*x*(1 - x/k)"', "“r*x*(1 - x/k)”  # it’s “logistic”"),
        ('"2*k"', "‘2*k’"),
        ('"Café"', '„Café"'),
        (" = ", "\xa0=\u202f"),
        ("-1", "−1"),
        ("r = 0.5", "r = .5"),
        ("r = 0.5", 'r = "1/2"'),
        ("k = 2", "k = 2."),
        ("points = 5", "points = 5.0"),
        ("k = {", "K = {"),
        ("[[0.5]]", "[0.5]"),
    ],
)
def test_files_from_a_word_processor(load, old, new):
    assert to_toml(load(STUDY.replace(old, new))) == to_toml(load(STUDY))


def test_signs_in_the_western_code_page_are_not_taken_for_another_script(load):
    study = load(STUDY.replace("r*x*(1 - x/k)", "r×x×k·x·k²·x").replace("Café", ""), "cp1252")
    assert study.model.equations["x"] == "r×x×k·x·k²·x"


def test_greek_keys_and_function_heads_need_no_quotes(load):
    model = load('[equations]\nθ₁ = "f(γ) - θ₁"\n[definitions]\nf(u) = "2u"\n[parameters]\nγ = 1').model
    assert (model.variables, list(model.parameters), list(model.definitions)) == (("θ₁",), ["γ"], ["f(u)"])


MISTAKES = [
    ("r = 0.5", "r = 0,5", ["line 5", "decimal comma"]),
    ("r = 0.5", 'r = "0,5"', ["[parameters] r", "decimal comma"]),
    ("from = 1,", "from = 1,5,", ["line 10", "decimal comma"]),
    ("{ from = 1, to = 3, points = 5 }", "[1,5, 2,5]", ["line 10", "decimal comma"]),
    ("{ from = 1, to = 3, points = 5 }", "[1,2,1,4]", ["[scan] k", "decimal comma"]),
    ('[-1, "2*k"]', "[0, 2,5]", ["line 8", "decimal comma"]),
    ('"2*k"', '"1,2*k"', ["[ranges] x", "decimal comma"]),
    ("[[0.5]]", "[[0,5]]", ["[starts] points", "decimal comma"]),
    ("r = 0.5", "r = 1/2", ["line 5", "quotes"]),
    ("r = 0.5", "r = nan", ["[parameters] r", "finite"]),
    ("r = 0.5", "r = [1, 2]", ["[parameters] r", "not a number"]),
    ("r = 0.5", "r = 1\nr = 2", ["line 6", "twice"]),
    ('x/k)"', "x/k)", ["line 3", "Close the quotes"]),
    ('x = "r', 'dx/dt = "r', ["line 3", "variable alone"]),
    ("[starts]", "[start]", ["[start]", "'starts'"]),
    ("title", "titel", ["'titel'", "'title'"]),
    ('"Café"', "3", ["title", "not text"]),
    ("[equations]", "[[equations]]", ["must be a section"]),
    ("max_time", "maxtime", ["[integration]", "'max_time'"]),
    ("points = 5", "point = 5", ["[scan] k", "'points'"]),
    (", points = 5", "", ["[scan] k", "lacks 'points'"]),
    ("points = 5", "points = 0", ["points", "whole number"]),
    ("points = 5", "points = 2.5", ["points", "whole number"]),
    ("points = 5", "points = 1e15", ["points", "limit"]),
    ("to = 3", "to = 1", ["[scan] k", "the same"]),
    ("from = 1,", 'spacing = "log", from = 0,', ["log spacing"]),
    ("from = 1,", 'spacing = "lg", from = 1,', ["'log'"]),
    ("k = {", "kk = {", ["[scan]", "'kk'", "'k'"]),
    ("k = {", "x = {", ["'x' is a variable"]),
    ("[scan]", '[scan]\ntable = "p.csv"', ["both a table"]),
    ("k = { from = 1, to = 3, points = 5 }", 'table = "p.csv"', ["no file 'p.csv'"]),
    ("k = { from = 1, to = 3, points = 5 }", 'tabel = "p.csv"', ["'table'"]),
    ("k = { from = 1, to = 3, points = 5 }", "k = []", ["[scan] k"]),
    ("x = [-1", "z = [-1", ["[ranges]", "'z' is not a variable"]),
    ('[-1, "2*k"]', "[3, 1]", ["[ranges] x", "[3, 1]", "reversed"]),
    ('"2*k"', '"1 - k"', ["reversed", "k = 2.5"]),
    ('"2*k"', '"1/(k - 1)"', ["not finite", "k = 1"]),
    ('"2*k"', '"2*x"', ["[ranges] x", "depends on a variable"]),
    ("points = [[0.5]]", "random = -1", ["[starts] random"]),
    ("points = [[0.5]]", "random = 1e9", ["[starts] random", "limit"]),
    ("max_time = 1e4", 'method = "rk45"', ["'rk4'"]),
    ("max_time = 1e4", 'method = "dop853"\ndt = 0.1', ["dt", "rk4"]),
    ("max_time = 1e4", "dt = 0", ["dt", "positive"]),
    ("max_time = 1e4", "tolerance = 1e-30", ["tolerance"]),
    ("max_time = 1e4", "forcing_period = 1", ["forcing_period", "no equation"]),
    ("r*x*", "sqrt(-r)*x*", ["[equations] x", "NaN"]),
    ("r*x*", "exp(-t) + r*x*", ["[integration] forcing_period"]),
    ("r = 0.5", "r = " + "[" * 5000, ["nested"]),
    ("r = 0.5", "r" + ".r" * 50_000 + " = 1", ["nested"]),
    ("r = 0.5", "r = " + "9" * 5000, ["digits"]),
    ("r = 0.5", "#" * limits.STUDY_BYTES, ["too large"]),
    (STUDY, "", ["empty"]),
    (STUDY, "PK\x03\x04", ["spreadsheet"]),
]


@pytest.mark.parametrize(("old", "new", "words"), MISTAKES, ids=[new[:24] for _, new, _ in MISTAKES])
def test_mistakes_are_named(load, old, new, words):
    with pytest.raises(sweep.InputError) as caught:
        load(STUDY.replace(old, new))
    message = str(caught.value).partition("study.toml: ")[2]
    assert all(word in message for word in words), message
    assert len(message) < 1000


def test_a_refusal_exits_2_writes_nothing_and_loads_no_compiler(tmp_path):
    (tmp_path / "bad.toml").write_text(STUDY.replace("r*x*", "exp(-t) + r*x*"), encoding="utf-8")
    command = [sys.executable, "-X", "importtime", "-m", "sweep", "run", "bad.toml"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    imported = {line.split("|")[-1].strip() for line in done.stderr.splitlines()}
    assert done.returncode == 2 and "bad.toml: [equations]" in done.stderr and "Traceback" not in done.stderr
    assert "numpy" in imported and not imported & {"numba", "dask", "scipy", "sympy"}
    assert [path.name for path in tmp_path.iterdir()] == ["bad.toml"]


def test_a_missing_study_gets_a_suggestion(tmp_path):
    with pytest.raises(sweep.InputError, match="Did you mean 'antipredator'"):
        load_checked("antipredater")
    with pytest.raises(sweep.InputError, match="folder"):
        load_checked(tmp_path)


def test_a_billion_points_are_allowed():
    axis = {"from": 0.1, "to": 1, "points": 1000}
    assert load_checked("antipredator", scan=dict.fromkeys("abc", axis)).scan.size == 10**9


@pytest.mark.parametrize("name", BUILT_IN)
def test_built_in_studies_need_no_notice_and_are_stored_exactly(name):
    study = load_checked(name)
    assert notices(study) == []
    assert to_document(from_text(to_toml(study), name, None)) == to_document(study)


def test_a_study_from_python_is_stored_exactly():
    model = sweep.Model({"θ": "cos(table t)\n- f(θ)"}, {"table": 1 / 3}, {"f(u)": "u³"})
    study = load_checked(
        model,
        scan={"table": np.geomspace(0.1, 7, 4)},
        starts={"points": np.ones((2, 1)), "seed": np.int64(2**62 + 1)},
        integration={"dt": 0.01, "forcing_period": "2π/table"},
    )
    again = from_text(to_toml(study), "model", None)
    assert to_document(again) == to_document(study)
    assert (again.integration.method, again.starts.seed) == ("rk4", 2**62 + 1)
    assert again.parameters(np.arange(4))[:, 0].tolist() == np.geomspace(0.1, 7, 4).tolist()


def test_forcing_must_repeat_with_the_period_given(load):
    forced = STUDY.replace("r*x*", "sin(t) + r*x*")
    with pytest.raises(sweep.InputError, match=r"do not repeat after 6\.28"):
        load(forced, integration={"forcing_period": 6.28})
    assert notices(load(forced)) == []


def test_notices(load):
    assert (
        "scanned parameter q appears in no equation"
        in notices(load(STUDY.replace("k = 2", "k = 2\nq = 1"), scan={"q": [1, 2]}))[0]
    )
    assert "equilibrium (3) at k = 3 lies outside the range of x" in notices(load(STUDY, ranges={"x": [0, 2.9]}))[0]
    assert "NaN at every state at k = 0" in notices(load(STUDY, scan={"k": [0, 1]}))[0]


def test_options_are_read_with_the_same_care():
    study = load_study("antipredator", (" γ = 1/2", "ETA=−1e–3"), ("K=1:100:3:log",))
    assert (study.model.parameters["gamma"], study.model.parameters["eta"]) == (0.5, -1e-3)
    assert study.scan.take(np.arange(3))[:, 0].tolist() == [1, 10, 100]


def test_a_set_parameter_is_no_longer_scanned():
    study = load_study("fear_chain", ("k1=3",), ())
    assert study.scan.names == ("k2",) and study.model.parameters["k1"] == 3
    assert "No longer scanned" in notices(study)[0]


@pytest.mark.parametrize(
    ("settings", "scans", "words"),
    [
        (["a"], [], "--set 'a'.*NAME=VALUE"),
        (["a=0,5"], [], "--set: a: '0,5'.*decimal comma"),
        (["a=1,b=2"], [], "one --set for each"),
        (["a=inf"], [], "finite"),
        (["gama=1"], [], "--set: 'gama'.*'gamma'"),
        (["a=1", "A=2"], [], "twice"),
        (["k=1"], ["k=1:2:3"], "both set and scanned"),
        ([], ["k=1:2"], "FROM:TO:POINTS"),
        ([], ["k=0,5:2:3"], "--scan k: from: '0,5'.*decimal comma"),
        ([], ["k=1:0.1:2.5"], "whole number"),
        ([], ["k=1:2:3", "k=1:2:4"], "twice"),
    ],
)
def test_bad_options(settings, scans, words):
    with pytest.raises(sweep.InputError, match=words):
        load_study("antipredator", tuple(settings), tuple(scans))


def test_models_prints_a_study_that_loads(load):
    assert all(name in CliRunner().invoke(commands, ["models"]).output for name in BUILT_IN)
    printed = CliRunner().invoke(commands, ["models", "refuge"]).output
    assert to_toml(load(printed)) == to_toml(load_checked("refuge"))
    assert "Did you mean 'refuge'" in str(CliRunner().invoke(commands, ["models", "refuse"]).exception)
