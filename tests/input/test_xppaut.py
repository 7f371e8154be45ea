import shutil
import subprocess

import numpy as np
import pytest
from click.testing import CliRunner
from scipy.integrate import solve_ivp

import sweep
from analysed import load_checked
from sweep._cli import commands
from sweep._input.checks import notices
from sweep._input.write import to_toml
from sweep._input.xppaut.translate import translate
from sweep_kernels.symbolic.graph import evaluate

NEURON = """# Every kind of line that changes the equations, and some that do not.
PAR Iapp=0.3, eps=.08  b=8e-1
p A=0.7,spare
number third=0.3333333
!slow=eps*B
cubic(u,c)=u-c*u**3
drive(t)=if(t>0)then(IAPP)else(iapp)
dV/dT = cubic(v,third) - w + \\
    drive(t) + leak
w'=eps*(V+a)-slow*w
leak=-.01*heav(v)*ln(1+v^2)
init v=-1
W(0)=.5
aux Energy=v^2
b v-v'
set fast {eps=1}
" {a=1} A note with delay(v,1) in it
@ total=5, dt=.005, meth=rk4
done
Anything may follow.
"""
RING = """u[0..3]'=-u[j]+sum(0,3)of(shift(u0,i')*sin([j]-i'))+r[j]
%[0..3]
r[j]=cos([j+1]*t)
%
init u[1..2]=.5
@ t0=2,total=5,dt=.005
"""


@pytest.fixture
def load(tmp_path):
    def load(text):
        (tmp_path / "model.ODE").write_text(text, encoding="utf-8")
        return load_checked(tmp_path / "model.ODE")

    return load


def rates(model, state, time=0.0):
    return evaluate(model._system.rates, state, list(model.parameters.values()), time)


def test_a_whole_model(load):
    study = load(NEURON)
    assert study.model.variables == ("V", "w")
    assert study.model.parameters == {"Iapp": 0.3, "eps": 0.08, "b": 0.8, "A": 0.7, "spare": 0}
    assert study.starts.points == ((-1, 0.5),)
    expected = [2 - 0.3333333 * 8 - 1 + 0.3 - 0.01 * np.log(5), 0.08 * 2.7 - 0.064]
    assert rates(study.model, [2, 1]) == pytest.approx(expected)
    (skipped,) = (notice for notice in notices(study) if "skipped" in notice)
    assert all(f"(line {number})" in skipped for number in range(14, 19))


def test_only_small_models_get_random_starts():
    assert translate(NEURON, [])["starts"]["random"] == 3
    assert translate("x[1..50]'=sin(x[j])-x[j]^3", [])["starts"]["random"] == 0


def test_remarks_that_xppaut_passes_over():
    document = translate("% x[1..3] are gone\nx'=1\n% z'=2\n; a remark\n-----\nend\ny'=2", [])
    assert document["equations"] == {"x": "1", "y": "2"}


def test_arrays_sums_and_the_starting_time(load):
    study, u = load(RING), np.array([0.1, 0.2, 0.4, 0.8])
    j = np.arange(4)
    assert study.starts.points == ((0, 0.5, 0.5, 0),)
    assert rates(study.model, u, 1.0) == pytest.approx(-u + np.sin(j[:, None] - j) @ u + np.cos((j + 1) * 3))


@pytest.mark.parametrize(
    ("formula", "expected"),  # as XPPAUT 6.11 evaluates them
    [
        ("2^3^2", 64),
        ("-a^2", -4),
        ("1+2<2+5", 6),
        ("2*3>4", 0),
        ("-a<0", 0),
        ("3>2>1", 0),
        ("1<2&3<4", 1),
        ("0&0|1", 1),
        ("1|1+1", 2),
        ("1&2*3", 3),
        ("not(2)+3", 3),
        ("mod(-1,3)+heav(0)+sign(0)+flr(-1.5)", 1),
        ("1+if(1)then(2)else(3)*4", 9),
        ("sum(1,3)of(i')^2", 36),
    ],
)
def test_the_order_of_operations_is_xppauts(formula, expected):
    document = translate(f"x'={formula}\npar a=2", [])
    assert rates(sweep.Model(document["equations"], document["parameters"]), [0]) == [expected]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("x'=x<1+x", "means '(x < 1) + x'"),
        ("x'=p\np=q\nq=-x", "q is used before it is defined"),
        ("x'=-x\nx(0)=1/4", "taken as 0.25"),
        ("x'=exp(-t)-x", "unresolved"),
        ("x'=2+sin(x)\n@ fold=x", "not wrapped"),
    ],
)
def test_surprises_are_pointed_out(load, text, words):
    assert any(words in notice for notice in notices(load(text)))


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("y'=del_shft(x,1,1)", "delay"),
        ("wiener w", "wiener"),
        ("w n", "wiener"),
        ("q=ran(1)", "noise"),
        ("y(t)=int{exp(-t)#y}", "integral"),
        ("volt y=x", "integral"),
        ("global 1 x-1 {x=0}", "events"),
        ("markov z 2", "Markov"),
        ("0=x+y", "algebraic"),
        ("table w w.tab", "table"),
        ("special k=conv(even,3,1,w,x)", "special"),
        ("export {x} {y}", "export"),
        ("#include other.ode", "#include"),
        ("options old.opt", "options"),
        ("@ fold=x", "resets"),
        ("pra a=1", "'par'"),
        ("par a=1,5", "decimal comma"),
        ("par a=1/4", "plain number"),
        ("par X=1", "twice"),
        ("par pi=3", "reserved"),
        ("init z=1", "no equation"),
        ("y'=2x", "operator is missing"),
        ("y'=gama", "not declared"),
        ("y'=y/0", "zero"),
        ("p=p+1", "refers to itself"),
        ("y'=shift(x,5)", "shift"),
        ("y'=flr(x)*floor\npar floor=1", "hides"),
        ("y[1..999999999]'=0", "too large"),
        ("y'=sum(1,999999999)of(x)", "too long"),
    ],
)
def test_what_is_not_supported_is_refused_by_name_and_line(load, line, words):
    with pytest.raises(sweep.InputError, match=r"model\.ODE: line 2: ") as caught:
        load(f"x'=-x\n{line}\ndone")
    assert words in str(caught.value).split("\n")[0]


def test_convert_writes_the_same_study_and_overwrites_nothing(load, tmp_path):
    study, output = load(NEURON), tmp_path / "neuron.toml"
    command = ["convert", str(tmp_path / "model.ODE"), "-o", str(output)]
    assert CliRunner().invoke(commands, command).exit_code == 0
    assert "--overwrite" in str(CliRunner().invoke(commands, [*command, "--set", "a=1"]).exception)
    assert to_toml(load_checked(output)) == to_toml(study)


@pytest.mark.skipif(not shutil.which("xppaut"), reason="needs the xppaut program")
@pytest.mark.parametrize("text", [NEURON, RING], ids=["neuron", "ring"])
def test_an_orbit_agrees_with_xppauts_own(load, tmp_path, text):
    study = load(text.replace("\nset ", "\n#"))  # XPPAUT would integrate the set instead
    subprocess.run(["xppaut", "model.ODE", "-silent"], cwd=tmp_path, stdin=subprocess.DEVNULL, capture_output=True)
    (start,), theirs = study.starts.points, np.loadtxt(tmp_path / "output.dat")
    ours = solve_ivp(lambda t, x: rates(study.model, x, t), (0, 5), start, "DOP853", rtol=1e-8, atol=1e-10)
    assert ours.y[:, -1] == pytest.approx(theirs[-1, 1 : 1 + len(start)], abs=1e-5)
