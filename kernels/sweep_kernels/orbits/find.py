"""The attractors of many points."""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from sweep_kernels.arrays import Floats, Ints
from sweep_kernels.compiler.generate import lane_function, register_width
from sweep_kernels.equilibria.tape import record_tape
from sweep_kernels.field import compile_field
from sweep_kernels.orbits import records
from sweep_kernels.orbits.records import Pool, Record, Settings
from sweep_kernels.orbits.rounds import BLOCK, TRAIL, Group, run_round
from sweep_kernels.steppers.layout import HIGHEST_LOG, LOWEST_LOG, RK4_STRIDE
from sweep_kernels.symbolic.graph import Node, Op, apply, evaluate, ordered, parameter, rewrite
from sweep_kernels.symbolic.system import System

DEFAULT_TOLERANCE = 1e-9
DEFAULT_STEPS = 2**22  # about a second for one orbit alone, and a tenth of that when the lanes are full
_FIRST_ROUND = 32
# Steps in one period of the forcing, at least: for smooth terms, and for switches, whose pulses may be short.
_STEPS_PER_WAVE, _STEPS_PER_SWITCH = 12, 128


@dataclass(frozen=True)
class Attractors:
    """Rows are in the order of their points; within a point, those with more starts come first."""

    steps: Ints  # (points,): the work done
    facts: Record  # (rows,): see `records.ATTRACTOR`
    rows: Floats  # (rows, records.SHAPE, n)
    reached: Ints  # (points, starts): the row at which each start ended


def settings(
    rk4: bool, dt: float | None, tolerance: float | None, max_time: float | None, max_steps: int | None
) -> Settings:
    """Settings with defaults for what is None. The lanes count RK4's steps in runs of RK4_STRIDE."""
    steps = math.ceil(max_steps / (RK4_STRIDE if rk4 else 1)) if max_steps else DEFAULT_STEPS
    return Settings(rk4, float(dt or 0), float(tolerance or DEFAULT_TOLERANCE), float(max_time or math.inf), steps)


@lru_cache(maxsize=256)
def _lane_kernel(system: System, rk4: bool) -> tuple[int, int]:
    """The address and width of the lanes that integrate `system` in the coordinates of `steppers.flow`."""

    def from_logarithm(node: Node) -> Node | None:
        if node.op is not Op.VARIABLE or not system.populations[int(node.value)]:
            return None
        size = apply(Op.EXP, apply(Op.MIN, apply(Op.MAX, node, LOWEST_LOG), HIGHEST_LOG))
        return parameter(system.parameter_count + int(node.value)) * size

    rates, width = rewrite(system.reduced, from_logarithm), 2 * register_width()
    loop = "rk4_recorded" if rk4 else "dop853_recorded"
    return lane_function(rates, system.parameter_count + system.size, width, loop).address, width


def _bits(flags: np.ndarray) -> Ints:
    return flags @ (1 << np.arange(flags.shape[-1], dtype=np.int64))


def _absent(system: System, parameters: Floats, starts: Floats, species: np.ndarray, widths: Floats) -> np.ndarray:
    """Which variables are zero at each start and stay so, (points, starts, n)."""
    absent = (starts == 0) & species[:, None]
    elsewhere = np.abs(starts) + widths[:, None] * np.linspace(0.137, 0.291, system.size)
    while (absent & ~np.array(system.populations)).any():
        state = np.moveaxis(np.where(absent, 0.0, elsewhere), 2, 0)
        rates = evaluate(system.rates, state, parameters.T[:, :, None], 0.7319)
        staying = np.stack([np.broadcast_to(rate == 0, absent.shape[:2]) for rate in rates], axis=2)
        kept = absent & (staying | system.populations)
        if (kept == absent).all():
            break
        absent = kept
    return absent


def _places(system: System, species: np.ndarray, periods: Floats) -> Record:
    places = np.zeros(len(periods), records.PLACE)
    switches = any(node.op in (Op.LESS, Op.FLOOR) and node.on_time for node in ordered(system.rates))
    places["newest"], places["species"], places["period"] = records.NOTHING, _bits(species), periods
    places["longest"] = np.where(periods > 0, periods / (_STEPS_PER_SWITCH if switches else _STEPS_PER_WAVE), np.inf)
    return places


def _orbit_rows(system: System, parameters: Floats, boxes: Floats, starts: Floats, widths: Floats) -> Floats:
    populations = np.array(system.populations)
    rows = np.empty((*starts.shape[:2], records.ORBIT_ROWS, system.size))
    rows[:, :, records.Z] = np.log(np.abs(starts), out=starts.copy(), where=populations & (starts != 0))
    rows[:, :, records.SIGNS] = np.where(populations, np.sign(starts), 1.0)
    rows[:, :, records.SIZE] = np.where(populations, 1.0, np.maximum(np.abs(starts), 1e-2 * widths[:, None]))
    rows[:, :, records.EXTENT] = rows[:, :, records.SIZE]
    rows[:, :, records.BOUND] = np.maximum(np.abs(starts).max(axis=1), np.abs(boxes).max(axis=2) + widths)[:, None]
    return rows.reshape(-1, records.ORBIT_ROWS, system.size)


def find_attractors(
    system: System,
    parameters: Floats,
    boxes: Floats,
    periods: Floats,
    starts: Floats,
    roots: Floats,
    root_counts: Ints,
    chosen: Settings,
) -> Attractors:
    """What the `starts` (points, starts, n) settle on, and the stable ones among each point's listed `roots`.

    `parameters` is (points, parameters), `boxes` (points, n, 2), and `periods` (points,) gives the forcing periods.
    """
    (points, each, n), tape = starts.shape, record_tape(system)
    widths = boxes[:, :, 1] - boxes[:, :, 0]
    widths = np.where(widths > 0, widths, np.where(boxes[:, :, 0] != 0, np.abs(boxes[:, :, 0]), 1.0))
    species = np.array(system.populations) | (np.array(system.vanishing) & (boxes[:, :, 0] >= 0))
    orbits = np.zeros(points * each, records.ORBIT)
    members = _bits(~_absent(system, parameters, starts, species, widths))
    orbits["point"], orbits["members"], orbits["outcome"] = np.repeat(np.arange(points), each), members.ravel(), -1
    room = len(roots) * len(np.unique(members)) + len(orbits) + 1
    pool = Pool(
        np.empty(room, records.ATTRACTOR), np.empty((room, records.attractor_rows(n), n)), np.zeros(1, np.int64)
    )
    group = Group(
        compile_field(system),
        tape,
        np.empty((len(tape.code), 2)),
        np.array(parameters, order="C"),
        np.array(widths, order="C"),
        _places(system, species, periods),
        orbits,
        _orbit_rows(system, parameters, boxes, starts, widths),
        pool,
        chosen,
        np.array(roots, order="C"),
        np.concatenate([[0], np.cumsum(root_counts)]).astype(np.int64),
    )
    address, width = _lane_kernel(system, chosen.rk4)
    history, trails = np.empty((BLOCK, 1 + n, width)), np.empty((width, TRAIL, 1 + n))
    done, steps = 0, min(_FIRST_ROUND, chosen.max_steps)
    while run_round(group, address, steps, done == 0, history, trails):
        done += steps
        steps = min(done, chosen.max_steps - done)
    return _collect(pool, orbits.reshape(points, each), RK4_STRIDE if chosen.rk4 else 1)


def _collect(pool: Pool, orbits: Record, stride: int) -> Attractors:
    facts = pool.facts[: pool.used[0]]
    numbers, counts = np.arange(len(facts)), np.bincount(orbits["outcome"].ravel(), minlength=len(facts))
    kept = numbers[(counts > 0) | ((facts["stable"] == 1) & (facts["alias"] == numbers))]
    kept = kept[np.lexsort([-counts[kept], facts["point"][kept]])]
    numbers[kept] = np.arange(len(kept))
    steps = orbits["steps"].sum(axis=1) * stride
    return Attractors(steps, facts[kept], pool.rows[kept, : records.SHAPE], numbers[orbits["outcome"]])
