import contextlib
import warnings

import pytest

import sweep
from input.fuzzing import SEEDS, attempt


@pytest.mark.parametrize("reader", SEEDS)
def test_mutated_input_gives_a_result_or_an_input_error(reader, tmp_path):
    accepted = [attempt(reader, seed, tmp_path) for seed in range(300)]
    assert any(accepted) and not all(accepted)


def test_rates_near_overflow_raise_no_warning(tmp_path):
    path = tmp_path / "huge.ode"
    path.write_text("x'=x^2-1e308+heav(x)\ny'=-y\nx(0)=1\ndone\n")
    with warnings.catch_warnings(action="error"), contextlib.suppress(sweep.InputError):
        assert sweep.load(path).model.variables == ("x", "y")


def test_invisible_characters_do_not_lengthen_a_message(tmp_path):
    path = tmp_path / "rows.csv"
    path.write_text("\tk\ta\n0\t1 250,5\t2\n1\t1.250" + "\u200b" * 3000 + "\t4,5e-3\n", encoding="utf-8")
    with pytest.raises(sweep.InputError) as refusal:
        sweep.load("antipredator", scan={"table": str(path)})
    assert len(str(refusal.value)) < 1000
