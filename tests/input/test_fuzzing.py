import pytest

from input.fuzzing import SEEDS, attempt


@pytest.mark.parametrize("reader", SEEDS)
def test_mutated_input_gives_a_result_or_an_input_error(reader, tmp_path):
    accepted = [attempt(reader, seed, tmp_path) for seed in range(300)]
    assert any(accepted) and not all(accepted)
