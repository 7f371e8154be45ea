"""Inner functions, whose LLVM code is our own, do what Python and NumPy do."""

import enum
import itertools
import linecache
import logging
import math
import os
import random
import runpy
import subprocess
import sys

import numba
import numpy as np
import pytest

from sweep_kernels.compiler.jit import entry, inner


@pytest.fixture
def left_to_numba(caplog):
    """Gives the names of the functions that were not translated."""
    caplog.set_level(logging.DEBUG, "bifsweep.compiler")
    return lambda: {record.args[0].rpartition(".")[2] for record in caplog.records} - {"<lambda>"}


def translated(function):
    """The function as one that Python calls, with the type of its result."""
    compiled = entry(function)

    def call(*arguments):
        result = compiled(*arguments)
        return result, compiled.nopython_signatures[-1].return_type

    return call


def by_numba(function):
    compiled = numba.njit(function, error_model="numpy")
    return lambda *arguments: (
        compiled(*arguments),
        numba.types.unliteral(compiled.nopython_signatures[-1].return_type),
    )


def shuffle(cube, records, out):
    for i in range(-2, 2):
        for j in range(-3, 3):
            sheet, line = cube[i], cube[i, j]
            out[i, j] += cube[i, j, -1] + sheet[j, 1] * line[i] + sheet[1:][-1][j] + len(line) + sheet.size
            line[j] = i  # an integer, stored as a float
            records[j].amount += line.strides[0] + sheet.T[2, i]


def test_items_rows_negative_indices_and_records(left_to_numba):
    compiled = inner(shuffle)
    results, records = [], np.rec.fromarrays([[0, 0, 0], [0.0, 0.0, 0.0]], names=["flag", "amount"])
    for function in (shuffle, entry(lambda cube, records, out: compiled(cube, records, out))):
        arrays = np.arange(24.0).reshape(2, 3, 4), records.copy(), np.zeros((2, 3))
        function(*arrays)
        results.append([array.tolist() for array in arrays])
    assert results[0] == results[1]
    assert not left_to_numba()


def loops(start, stop, step):
    """Also swaps, and variables that are set on one path only."""
    total, a, b = 0, 1, 2
    if step > 0:
        only_rising = start
    for i in range(start, stop, step):
        for j in range(i):
            a, b = b, a + j
        for j in range(start, i):
            if j % 2 == start % 2:
                latest = j * a
            total += latest
        if total > 500:
            break
    return total + b + (only_rising if step > 0 else 0)


def test_loops_and_variables(left_to_numba):
    compiled = inner(loops)
    caller = entry(lambda start, stop, step: compiled(start, stop, step))
    for limits in itertools.product(range(-3, 9, 2), range(-4, 9, 3), (-3, -1, 1, 2)):
        assert caller(*limits) == loops(*limits)
    assert not left_to_numba()


def test_extremes_and_conversions():
    def numbers(x, y, k):
        return min(x, y), max(x, y), float(max(k, x)), float(min(k, -1)), float(int(k / 2)), 1.0 if x < y else 0.0

    compiled = inner(numbers)
    caller = entry(lambda x, y, k: compiled(x, y, k))
    for arguments in itertools.product(*2 * [(math.nan, -math.inf, -0.0, 0.0, 1.5)], (-3, 5)):
        assert repr(caller(*arguments)) == repr(numbers(*arguments))


def test_an_exception_passes_through_inner_functions(left_to_numba):
    @inner
    def item(k):
        return (1.0, 2.0)[k]

    @inner
    def twice(k):
        return 2 * item(k), k

    caller = entry(lambda k: twice(k))
    assert caller(1) == (4.0, 1)
    for function in (caller, twice):
        with pytest.raises(IndexError):
            function(2)
    assert not left_to_numba()


class Colour(enum.IntEnum):
    RED = 1
    BLUE = 2


_TWO = 2
_WEIGHTS = np.array([0.5, 1.5, 2.5])


def arithmetic(x, y, k):
    powers = x**2, x**3, x**7, (x + 1) ** -2, k**2, 2**-1, _TWO**-1, (x + 1) ** k, x**0
    extremes = max(x, y, k), min(x, y, k), max(k, 1, 2), min(y, 0.0, x)
    return powers, extremes, k / 2, k / 0, k // 2, k % 3, x // 2, -k, ~k, not x, int(k / 2), bool(y), abs(x)


def logic(x, y, k):
    colour = Colour.RED if x < y else Colour.BLUE
    return (
        x and k,
        k or y,
        x < y < k,
        not (x < y or y < k),
        k in (2, 5),
        colour == k,
        k if x > 0 else y,
        _WEIGHTS[k % 3],
    )


def widening(x, y, k):
    total, count, pair = 0, 0, (0, 1)
    for _ in range(k):
        count = total
        for value in (x, y):
            total += value
            pair = (pair[1], total)
    name = total
    if k > 2:
        name = (k, k)
        count += name[-1]
    return total, count, pair


@pytest.mark.parametrize("function", [arithmetic, logic, widening])
def test_values_and_types_are_those_of_numba(function, left_to_numba):
    ours, theirs = translated(function), by_numba(function)
    for arguments in itertools.product(*2 * [(math.nan, -math.inf, -0.0, 1.1, 3.7)], (-3, 0, 5)):
        assert repr(ours(*arguments)) == repr(theirs(*arguments))
    assert not left_to_numba()


def test_each_part_of_a_statement_is_evaluated_once_and_in_order(left_to_numba):
    def note(log, k):
        log[0] = 10 * log[0] + k
        return k

    def statements(log):
        log[noted(log, 1)] += noted(log, 2)
        log[noted(log, 2)] = noted(log, 3)
        if noted(log, 4) < noted(log, 5) < noted(log, 1) < noted(log, 9) or noted(log, 6):
            log[1], log[2] = log[2], log[1]

    logs = [np.zeros(3, int), np.zeros(3, int)]
    noted = note
    statements(logs[0])
    noted = inner(note)
    entry(statements)(logs[1])
    assert logs[0].tolist() == logs[1].tolist() == [12324516, 3, 2]
    assert not left_to_numba()


def test_keywords_and_defaults(left_to_numba):
    @inner
    def line(x, slope=2.0, offset=1):
        return slope * x + offset

    def lines(x):
        return line(x), line(x, offset=0.5), line(slope=3, x=x)

    assert entry(lines)(2.0) == numba.njit(lines)(2.0) == (5.0, 4.5, 7.0)
    assert not left_to_numba()


def test_other_syntax_is_left_to_numba(left_to_numba):
    @inner
    def double(k):
        return 2 * k

    @inner
    def first_multiple(values):
        for value in values:
            if value % 3 == 0:
                break
        else:
            raise ValueError("none")
        return double(value)

    def caller(values):
        return first_multiple(values[1:]) + 1

    assert entry(caller)(np.array([3, 4, 6])) == 13
    with pytest.raises(ValueError, match="none"):
        entry(caller)(np.array([3, 4]))
    assert left_to_numba() == {"first_multiple"}


def test_an_entry_may_return_an_array():
    def tail(values):
        return values[1:]

    def fresh(count):
        return np.ones(count)

    assert entry(tail)(np.arange(3.0)).tolist() == [1, 2]
    assert entry(fresh)(2).tolist() == [1, 1]


def test_a_mistake_gets_the_message_of_numba():
    def write(values):
        values[0] = 1.0

    with pytest.raises(numba.TypingError, match="readonly"):
        entry(write)(np.frombuffer(bytes(8)))


def test_a_file_that_changed_after_its_import_is_not_trusted(tmp_path, left_to_numba):
    path = tmp_path / "changing.py"
    path.write_text("def scaled(x):\n    return 2 * x\n")
    function = runpy.run_path(str(path))["scaled"]
    path.write_text("def scaled(x):\n    return 3 * x\n")
    assert entry(function)(1.0) == 2.0
    assert left_to_numba() == {"scaled"}


@pytest.mark.slow
def test_no_kernel_of_a_study_is_left_to_numba(tmp_path):
    """That would be right, but would lengthen the first run."""
    script = """
import logging, sweep
logging.getLogger("bifsweep.compiler").setLevel(logging.DEBUG)
logging.getLogger("bifsweep.compiler").addHandler(logging.FileHandler("left.txt"))
sweep.run(sweep.load("antipredator"), "result.h5", workers=1)
"""
    environment = os.environ | {"BIFSWEEP_CACHE": str(tmp_path / "cache")}
    subprocess.run([sys.executable, "-c", script], cwd=tmp_path, env=environment, capture_output=True, check=True)
    assert (tmp_path / "left.txt").read_text() == ""


class RandomProgram:
    """Nested loops and branches over a few variables. They stay small and whole, so any type holds them exactly."""

    def __init__(self, seed):
        self.random = random.Random(seed)
        body = ["a, b, c, d, i, fuel = p, q, 0, 1, 0, 40", *self.block(3, False, 6), "return a, b, c, d + i"]
        self.source = "".join(["def program(p, q, cells):\n", *(f"    {line}\n" for line in body)])

    def number(self):
        x, y = self.random.choices("abcdi", k=2)
        forms = [x, f"({x} + {y}) % 7", f"({x} * {y} - 3) % 5 - 2", f"min({x}, {y}, 2)", f"({x} or {y})", "2", "1.0"]
        return self.random.choice([*forms, f"cells[int({x}) % 8 - 4]", f"({x} if {self.test()} else {y})"])

    def test(self):
        x, y, z = self.random.choices("abcdi", k=3)
        return self.random.choice([f"{x} < {y}", f"{x} <= {y} < {z}", f"not {x} or {y} == {z}", f"{x} and {y} > 1"])

    def block(self, depth, in_loop, length=3):
        return [line for _ in range(self.random.randint(1, length)) for line in self.statement(depth, in_loop)]

    def statement(self, depth, in_loop):
        def inside(is_loop):
            return [f"    {line}" for line in self.block(depth - 1, is_loop or in_loop)]

        x, y = self.random.sample("abcd", 2)
        limits = self.random.choice(["3", "-2, 2", "int(a) % 4", "3, -1, -1", "2, -4, -2", "int(b) % 3, 4, 2"])
        leave = self.random.choice(["break", "continue"]) if in_loop else "return d, c, b, a"
        match self.random.randrange(9 if depth else 5):
            case 0 | 1:
                return [f"{x} = {self.number()}"]
            case 2:
                return [f"{x}, {y} = {y}, {self.number()}"]
            case 3:
                return [f"cells[int({x}) % 4] = {self.number()}"]
            case 4:
                return [f"if {self.test()}:", f"    {leave}"]
            case 5 | 6:
                return [f"if {self.test()}:", *inside(False), "else:", *inside(False)]
            case 7:
                return [f"for i in range({limits}):", f"    {x} = ({x} + cells[i]) % 9", *inside(True)]
        return [
            f"while {self.random.choice(['True', self.test()])}:",
            "    fuel -= 1",
            "    if fuel < 0: break",
            *inside(True),
        ]


@pytest.mark.parametrize("seed", [*range(20), *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(20, 300))])
def test_random_programs_do_what_python_does(seed, left_to_numba, monkeypatch):
    source, name, scope = RandomProgram(seed).source, f"<program {seed}>", {"__name__": __name__}
    monkeypatch.setitem(linecache.cache, name, (len(source), None, source.splitlines(keepends=True), name))
    exec(compile(source, name, "exec"), scope)
    compiled = entry(scope["program"])
    for p, q in itertools.product((-2, 0, 1, 3), (-1.0, 0.0, 2.0)):
        ours, theirs = np.arange(4) - 1, np.arange(4) - 1
        assert compiled(p, q, ours) == scope["program"](p, q, theirs), source
        assert ours.tolist() == theirs.tolist(), source
    assert not left_to_numba()
