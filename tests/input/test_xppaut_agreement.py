"""An .ode file means what it does in XPPAUT, or a note or refusal names the line where it does not."""

import random
import shutil
import subprocess

import numpy as np
import pytest
from scipy.integrate import solve_ivp

import sweep
from sweep._input.xppaut.translate import translate
from sweep_kernels.symbolic.graph import evaluate

needs_xppaut = pytest.mark.skipif(not shutil.which("xppaut"), reason="needs the xppaut program")

# Each file, and its first variable at t = 1 in XPPAUT 6.11b.
SAME = [
    ("init x=1\n!tot=x\nx'=tot", 2),
    ("x'=twice\ny'=1\n!tot=x+y^2\n!twice=2*tot\ninit x=1,y=-2", 11),
    ("x'=tot\n!tot=t+1\n@ t0=2", 1),
    ("par a=0.3\nx'=not(a)>0.5", 1),
    ("par a=0.3\nx'=not(a)^0", 0),
    ("par a=1\nnumber b=2\npar c=3\nx'=shift(a,1)", 2),
    ("par a=1\n!b=2\nq=7\n!d=5\nx'=shift(b,1)", 5),
    ("q=1\n!b=2\nr=7\nx'=shift(q,1)", 7),
    ("x'=shift(y,1)\nq=3\ny'=0", 3),
    ("x[1..1]'=[j-2]^2", -1),
    ("x[1..1]'=min(0,[j-3]^2)", -4),
    ("x'=a\npar a=1\\\n e2", 1),
]
# Each file, the line of its note, and the first variable at t = 1 here and in XPPAUT.
NOTED = [
    ("f(u)=u*q2\nq1=f(1)\nq2=1+t\nx'=q1", 2, 1.5, 1.4958),
    ("f(u)=g(u)\ng(u)=u*q2\nq1=f(1)\nq2=1+t\nx'=q1", 3, 1.5, 1.4958),
    ("x'=tot\nq=3\n!tot=q+1", 3, 4, 1),
    ("x'=1\n# a \\ b\ninit x=5", 3, 6, 1),
    ("x'=1\n# a \\\n# b \\\ninit x=5", 4, 6, 1),
    ("x'=1\n\" a \\ b\ninit x=5", 3, 6, 1),
    ("x'=3*not(0)", 1, 3, 1),
    ("x'=0&not(0)", 1, 0, 1),
    ("x'=-not(0)", 1, -1, 1),
    ("x'=sum(1,2)of(sum(1,3)of(i')*i')", 1, 18, 36),
    ("x'=sum(1,2)of(f(1)*i')\nf(u)=sum(1,3)of(u*i')", 1, 18, 36),
    ("x[1..1]'=[J+2]", 1, 3, 0),
    ("x'=y2\ny[1..2]'=0\nz[1..2]'=0\ninit y[1..2]=3,z[1..2]=2", 4, 3, 0),
    ("x'=a\npar a= 5", 2, 5, 0),
    ("x'=a\npar a=−1", 2, -1, 0),
    ("x'=y\ny'=0\ninit x=5;y=2", 3, 7, 5),
    ("x'=y\ny'=0\ninit x=5\ty=2", 3, 7, 5),
    ("x'=y\ny'=0\ninit x=5#,y=2", 3, 5, 7),
    ("x'=1\ninit\tx=5", 2, 6, 1),
    ("x'=1\nx(0)=pi", 2, 1 + np.pi, 1),
    ("x'=1\nx(0)=2 # at rest", 2, 3, 1),
    ("x'=1\nx (0)=2", 2, 3, 1),
    ("x'=t\n@ t0 = 2", 2, 2.5, 0.5),
    ("x'=t\n@t0=2", 2, 2.5, 0.5),
]


def read(text):
    """The state at t = 1, and the notes on single lines."""
    notes = []
    document = translate(text, notes)
    model = sweep.Model(document["equations"], document["parameters"], document["definitions"])
    (start,), parameters = document["starts"]["points"], list(model.parameters.values())
    orbit = solve_ivp(lambda t, x: evaluate(model._rates, x, parameters, t), (0, 1), start, rtol=1e-9)
    return orbit.y[:, -1], [note for note in notes if "skipped" not in note]


def in_xppaut(text, folder):
    (folder / "model.ode").write_text(f"@ total=1,dt=0.01,bound=1e30\n{text}\ndone\n", encoding="utf-8")
    (folder / "output.dat").unlink(missing_ok=True)
    subprocess.run(["xppaut", "model.ode", "-silent"], cwd=folder, stdin=subprocess.DEVNULL, capture_output=True)
    return np.loadtxt(folder / "output.dat")[-1, 1:]


@pytest.mark.parametrize(("text", "theirs"), SAME)
def test_the_meaning_is_xppauts(text, theirs):
    assert read(text)[0][0] == pytest.approx(theirs)


@pytest.mark.parametrize(("text", "line", "ours", "theirs"), NOTED)
def test_another_meaning_has_a_note_on_its_line(text, line, ours, theirs):
    end, (note,) = read(text)
    assert end[0] == pytest.approx(ours)
    assert note.startswith(f"Line {line}: ")
    assert "XPPAUT" in note


@pytest.mark.parametrize(
    "line", ["!tot=q\nq=2*x", "!tot=f(1)\nf(u)=u*t", "init y[1..2]=1,z[1..3]=2\ny[1..2]'=0\nz[1..3]'=0"]
)
def test_a_meaning_that_cannot_be_given_is_refused(line):
    with pytest.raises(sweep.InputError, match=r"^line 2: "):
        read(f"x'=-x\n{line}")


@pytest.mark.parametrize(
    "text",
    [
        "x'=q\nq=b\n!b=2",
        "x'=1\n# a \\ b\n\ninit x=5",
        "x'=1\n# a \\ b\n# c\ninit x=+5",
        "x'=a+b\npar a=5,\tb=2 # rates\nx(0) = -1e-1",
        "x'=3*(not(0))+not(1)*2",
        "x'=sum(1,2)of(i'*sum(1,3)of(i'))",
        "x'=q\nf(r)=r\nq=f(1)\nr=2",
        "x'=t\n@ xp=x, t0=-2",
    ],
)
def test_what_xppaut_reads_alike_has_no_note(text):
    assert read(text)[1] == []


@needs_xppaut
def test_the_values_above_are_xppauts_own(tmp_path):
    for text, *_, theirs in (*SAME, *NOTED):
        assert in_xppaut(text, tmp_path)[0] == pytest.approx(theirs, abs=1e-4), text


def random_formula(draw, depth):
    def operand():
        if not depth or draw.random() < 0.5:
            return draw.choice(["0", "1", "2", "0.5", "a"])
        forms = ["({})", "(-{})", "not({})", "sin({})", "heav({})", "max({},1)", "if({})then(2)else(a)"]
        return draw.choice(forms).format(random_formula(draw, depth - 1))

    links = ["+{}", "-{}", "*{}", "/4*3", "^2", "<{}", ">={}", "=={}", "&{}", "|{}"]
    return operand() + "".join(draw.choice(links).format(operand()) for _ in range(draw.randrange(4)))


@needs_xppaut
def test_random_formulas_agree_with_xppaut(tmp_path):
    draw, compared = random.Random(0), 0
    for _ in range(200):
        text = f"par a=0.3\nx'={random_formula(draw, 2)}"
        ours, notes = read(text)
        if not any("miscalculates" in note for note in notes):
            assert ours == pytest.approx(in_xppaut(text, tmp_path), rel=1e-5, abs=1e-6), text
            compared += 1
    assert compared > 100
