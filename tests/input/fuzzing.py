"""Mutation fuzzers for the readers. Any input must give a result that holds together, or an InputError.

The tests run a few hundred inputs each. For a long run: python tests/input/fuzzing.py formula|table|ode|study SECONDS
"""

import random
import re
import sys
import tempfile
import time
import traceback
import warnings
from pathlib import Path

import numpy as np

import sweep
from analysed import load_checked
from sweep._input.checks import notices
from sweep._input.load import BUILT_IN, from_text
from sweep._input.printing import understood
from sweep._input.table.read import read_table
from sweep._input.text import read_text
from sweep._input.write import to_toml
from sweep._input.xppaut.translate import translate

PARAMETERS = {"a": 0.5, "k": 2.0, "K": 3.0, "γ": 0.8, "k1": 1.5}
MODEL = sweep.Model({"x": "a*x", "y": "-y"}, PARAMETERS)
WORDS = [
    *"()[]{}|,;.:+-*/^<>=!&#%@\\\"'_ \t\n\r\0\x1b\x85xyakKtej019−·×²⁻₁½√γπ“”’\xa0\u200b\ufeff\u0301ｘ٣𝑥™ª",
    *"** .^ .* <= == 1e308 1e-320 1e999 0,5 1,250 1.250 ^-1 /0 sin ln exp( max( mod( if( atan2( f( g nan inf".split(),
    *"then( else( sum(0,3)of( shift( i' [j] [j-1] [1..3] %[1..2] (0) (t) /dt done fold=x t0=1".split(),
    *"meth= true [] [[ {}".split(),
    *("par ", "init ", "aux ", "\\\n", "9" * 30, '"""', "table", "points", "1979-05-27", "[scan]\n", "[ranges]\n"),
]
SEEDS = {
    "formula": [
        "a x (1 − x/k) − γ·x²·y/(1 + k₁ x²)",
        "a.*x.*(1 - x./k) + e^(-x) sin²(y) - |x - ½| + √x",
        "if(x < 1, max(x, 0.5, y), f(x, 2e-3)) + mod(t, 2pi) ln y - g[K + 1]^-2",
    ],
    "table": [
        "k,a\n0.92,0.05\n1250.5,6e-2\n",
        'Title;;\n\nNo;"k (mg)";gamma;note\n1;0,92;1.234,5;"a; b"\n2;1,250;−3;\n;;\n',
        "# k K\n1 2.500\n3 4\n",
        "\tk\tA\n0\t1 250,5\t2\n1\t3\t4,5×10⁻³\n",
    ],
    "ode": [
        "#\np a=1, b=2 c\nnumber n=3\n!d=a*n\nf(u,v)=u^2-v\ndX/dt=f(x,y)+q\\\n+d\ny'=-y\nq=heav(x)\nx(0)=1\ndone\n",
        "x[1..3]'=-x[j]+sum(0,2)of(shift(x1,i'))*[j]\ninit x[1..2]=.5\n@ t0=2,total=5\naux z=x1\nb x1-1\n",
        "x'=if(x>1&y<2|not(t))then(sin(t))else(-1)\n%[1..2]\nu[j]'=[j-3]\n%\ny'=1\n@ fold=y\nset s {a=1}\n",
    ],
    "study": [
        BUILT_IN["holling2"].read_text(encoding="utf-8").replace("points = 1000", 'points = 9, spacing = "log"'),
        'title = “T”\n[equations]\nx = "γ cos(w t) - x"\n[parameters]\nγ = −.5\nw = "8/3"\n[scan]\nw = [1, 2]\n'
        '[ranges]\nx = ["-w", 1]\n[starts]\nrandom = 2\nseed = 1\n[integration]\ndt = 0.1\nforcing_period = "2pi/w"\n',
    ],
}


def mutated(rng, seeds):
    parts = re.findall(r"\w+|.", rng.choice(seeds), re.DOTALL)
    for _ in range(rng.choice([1, 1, 2, 3, 8])):
        start = rng.randrange(len(parts) + 1)
        other = rng.choice(seeds)[rng.randrange(20) :][: rng.randrange(40)]
        new = rng.choice([rng.choice(WORDS)] * 6 + ["", other, chr(rng.randrange(0x2400))])
        parts[start : start + rng.choice([0, 0, 1, 1, 5])] = [new * rng.choice([1] * 30 + [2, 300, 5000])]
    return "".join(parts)


def saved(rng, text, path):
    encoding = rng.choice(["utf-8"] * 6 + ["utf-8-sig", "utf-16", "utf-16-be", "cp1252", "cp1253", "cp932"])
    data = text.encode(encoding, "ignore")
    path.write_bytes(data[: rng.randrange(len(data) + 1)] if rng.random() < 0.05 else data)
    return path


def formula(text, rng, folder):
    definitions = {"f(u, v)": "u*v + a", "g": "x + 1"}
    model = sweep.Model({"x": text, "y": "0"}, PARAMETERS, definitions)
    printed = understood(model)[0].removeprefix("x' = ")
    try:
        again = sweep.Model({"x": printed, "y": "0"}, PARAMETERS, definitions)
    except sweep.InputError as error:
        assert "limit" in str(error), error
    else:
        assert again._rates[0] is model._rates[0]


def table(text, rng, folder):
    found = read_table(read_text(saved(rng, text, folder / "t.csv"), 10**7, []), MODEL, [])
    assert found.size > 0 and np.isfinite(found.values).all()
    assert len(set(found.names) & set(PARAMETERS)) == found.values.shape[1] > 0


def ode(text, rng, folder):
    if rng.random() < 0.02:
        return _whole(saved(rng, text, folder / "m.ode"))
    document = translate(text, [])
    assert np.isfinite(document["starts"]["points"]).all()


def study(text, rng, folder):
    _whole(saved(rng, text, folder / "s.toml"))


def _whole(path):
    loaded = load_checked(path)
    assert all(line.isprintable() for line in notices(loaded))
    stored = to_toml(loaded)
    try:
        assert to_toml(from_text(stored, "s", None)) == stored
    except sweep.InputError as error:
        raise AssertionError(f"the stored study is refused: {error}") from None


def attempt(reader, seed, folder):
    """Whether the input made from `seed` was accepted."""
    rng = random.Random(seed)
    text = mutated(rng, SEEDS[reader])
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("error")
            globals()[reader](text, rng, folder)
    except sweep.InputError as error:
        assert len(str(error)) < 3000 and str(error).replace("\n", "").isprintable(), repr(str(error)[:500])
        return False
    return True


def main(reader, seconds):
    seen, accepted, seed = set(), 0, 0
    with tempfile.TemporaryDirectory() as folder:
        while (began := time.process_time()) < seconds:
            seed += 1
            try:
                accepted += attempt(reader, seed, Path(folder))
                assert time.process_time() - began < 5, "slow"
            except Exception as error:
                place = traceback.extract_tb(error.__traceback__)[-1]
                if (key := (type(error), place.filename, place.lineno, str(error)[:12])) not in seen:
                    seen.add(key)
                    text = mutated(random.Random(seed), SEEDS[reader])
                    print(seed, repr(text[:400]), traceback.format_exc(-2)[-700:], sep="\n", flush=True)
    print(f"{reader}: {seed} inputs, {accepted} accepted, {len(seen)} kinds of fault")


if __name__ == "__main__":
    main(sys.argv[1], float(sys.argv[2]))
