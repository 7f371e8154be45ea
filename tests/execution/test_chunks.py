"""How the work is cut up and handed out, with made-up costs and tasks in place of a model."""

import contextlib
import heapq
import itertools
import threading

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from analysed import load_checked
from sweep._execution import chunks, tasks
from sweep._execution.progress import Progress
from sweep._execution.session import Session
from sweep._execution.stages import compute_stage
from sweep._execution.threads import ThreadPool
from sweep._storage.part_points import SECTION
from sweep._storage.part_records import Key
from sweep._storage.parts import Parts


@given(st.integers(1, SECTION))
def test_spreading_keeps_every_place_once(count):
    places = 3 * np.arange(count)
    assert np.array_equal(np.sort(chunks.spread(places)), places)


def test_the_first_tenth_of_a_plane_samples_all_its_quarters():
    rows, columns = np.divmod(chunks.spread(np.arange(64 * 64))[:410], 64)
    assert np.bincount(2 * (rows // 32) + columns // 32, minlength=4).min() > 60


def simulate(costs, threads, monkeypatch, starts=1):
    """Run points of these costs on a simulated clock: the time that it takes, and that of each task."""
    spent, computed = [0.0], np.zeros(len(costs), int)

    def analyse(_, indices):
        spent[0] += 0.001 + costs[indices].sum()
        computed[indices] += 1
        return dict.fromkeys(("equilibrium_count", "attractor_count"), indices)

    monkeypatch.setattr(tasks, "analyse_points", analyse)
    monkeypatch.setattr(tasks._Stopwatch, "seconds", property(lambda _: spent[0]))
    sections = (np.arange(len(costs[first : first + SECTION])) for first in range(0, len(costs), SECTION))
    plan, running, lengths, now = chunks.Chunks(enumerate(sections), len(costs), starts), [], [], 0.0
    while plan.waiting or running:
        while plan.waiting and len(running) < threads:
            chunk, spent[0] = plan.take(threads), 0.0
            tasks.point_task(Key(bytes(8), 0), None, chunk.places, chunk.indices, chunk.seconds, chunk.first_batch)
            heapq.heappush(running, (now + spent[0], len(lengths), chunk, computed[chunk.indices].sum()))
            lengths.append(spent[0])
        now, number, chunk, done = heapq.heappop(running)
        plan.finish(chunk, done, lengths[number])
    assert (computed == 1).all()
    return now, lengths


@pytest.mark.parametrize("threads", [2, 16])
@pytest.mark.parametrize("dear", [slice(0, 6000), slice(20_000, 26_000), slice(2 * SECTION, None)])
def test_a_dear_region_makes_no_long_task_and_no_idle_worker(dear, threads, monkeypatch):
    costs = np.full(40_000, 5e-6)
    costs[dear] = 0.1
    seconds, lengths = simulate(costs, threads, monkeypatch)
    assert max(lengths) < 10
    assert seconds < 1.15 * costs.sum() / threads


def test_costly_points_with_many_starts_answer_within_seconds(monkeypatch):
    _, lengths = simulate(np.full(40, 1.5), 1, monkeypatch, starts=17)
    assert lengths[0] < 2
    assert max(lengths) < 5


def test_cheap_points_make_few_tasks(monkeypatch):
    costs = np.full(20 * SECTION, 2e-5)
    seconds, lengths = simulate(costs, 2, monkeypatch)
    assert len(lengths) < 40
    assert seconds < 1.05 * costs.sum() / 2


def test_a_thousand_workers_do_not_flood_the_scheduler(monkeypatch):
    costs = np.full(100 * SECTION, 0.05)
    seconds, lengths = simulate(costs, 1000, monkeypatch)
    assert len(lengths) / seconds < 250
    assert seconds < 1.1 * costs.sum() / 1000


@pytest.fixture
def stage(tmp_path):
    """`stage()` starts a run's `compute`, on two threads."""
    parts = Parts(tmp_path / "result.h5", load_checked("antipredator"))
    parts.claim(overwrite=False)
    with contextlib.ExitStack() as stack:

        def start(version=0):
            session = Session(parts, stack.enter_context(contextlib.closing(ThreadPool(2))), Progress(False), None)
            stack.callback(session.files.close)
            return lambda *arguments: compute_stage(session, version, *arguments)

        yield start


def square(number):
    return {"square": np.array([number**2])}


def test_answers_come_in_order_when_tasks_end_out_of_order(stage):
    later_ended = threading.Event()

    def task(number):
        assert number != 0 or later_ended.wait(60)
        if number == 5:
            later_ended.set()
        return square(number)

    assert [answer["square"][0] for answer in stage()("a", task, zip(range(50)))] == [n**2 for n in range(50)]


def test_tasks_are_drawn_only_a_little_ahead(stage):
    numbers = itertools.count()
    assert len(list(itertools.islice(stage()("a", square, zip(numbers)), 100))) == 100
    assert next(numbers) < 120


def test_a_stage_may_draw_its_tasks_from_another(stage):
    compute = stage()
    squares = ((answer["square"][0],) for answer in compute("a", square, zip(range(60))))
    assert [answer["square"][0] for answer in compute("b", square, squares)] == [n**4 for n in range(60)]


def test_saved_answers_count_for_the_same_stage_of_the_same_points(stage):
    def negative(number):
        return {"square": np.array([-number])}

    list(stage()("a", square, zip(range(3))))
    assert [answer["square"][0] for answer in stage()("a", negative, zip(range(4)))] == [0, 1, 4, -3]
    assert [answer["square"][0] for answer in stage()("b", negative, zip(range(3)))] == [0, -1, -2]
    assert [answer["square"][0] for answer in stage(version=1)("a", negative, zip(range(3)))] == [0, -1, -2]


def test_an_error_in_a_task_is_raised(stage):
    with pytest.raises(ZeroDivisionError):
        list(stage()("a", lambda number: square(1 / number), zip(range(3))))
