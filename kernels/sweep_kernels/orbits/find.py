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
from sweep_kernels.steppers.flow import Stepper, compile_stepper
from sweep_kernels.steppers.layout import RK4_STRIDE
from sweep_kernels.symbolic.forcing import pulse_widths
from sweep_kernels.symbolic.graph import Op, evaluate, ordered
from sweep_kernels.symbolic.logarithmic import log_rates
from sweep_kernels.symbolic.system import System

DEFAULT_TOLERANCE = 1e-9
DEFAULT_STEPS = 2**22  # about a second for one orbit alone, and a tenth of that when the lanes are full
_FIRST_ROUND, _FIRST_SOLVES = 32, 128  # steps
# Steps in one period of the forcing, at least: for smooth terms, and for switches, whose pulses may be short.
_STEPS_PER_WAVE, _STEPS_PER_SWITCH = 12, 128


@dataclass(frozen=True)
class Attractors:
    """Rows are in the order of their points; within a point, those with more starts come first."""

    steps: Ints  # (points,): the work done
    facts: Record  # (rows,): see `records.ATTRACTOR`
    rows: Floats  # (rows, records.SHAPE, n)
    reached: Ints  # (points, starts): the row at which each start ended


@dataclass(frozen=True)
class Options:
    """None leaves a setting at its default."""

    rk4: bool = False
    dt: float | None = None
    tolerance: float | None = None
    max_time: float | None = None
    max_steps: int | None = None


def _settings(options: Options) -> Settings:
    """Settings whose stepper is not compiled yet. The lanes count RK4's steps in runs of RK4_STRIDE."""
    steps = math.ceil(options.max_steps / (RK4_STRIDE if options.rk4 else 1)) if options.max_steps else DEFAULT_STEPS
    tolerance, max_time = float(options.tolerance or DEFAULT_TOLERANCE), float(options.max_time or math.inf)
    return Settings(Stepper(0, 0, options.rk4), float(options.dt or 0), tolerance, max_time, steps)


@lru_cache(maxsize=256)
def _lane_kernel(system: System, rk4: bool) -> tuple[int, int]:
    """The address and width of the lanes that integrate `system` in the coordinates of `steppers.flow`."""
    width, loop = (2 if system.size <= 6 else 1) * register_width(), "rk4_recorded" if rk4 else "dop853_recorded"
    return lane_function(log_rates(system), system.parameter_count + system.size, width, loop).address, width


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


def _places(system: System, parameters: Floats, species: np.ndarray, periods: Floats) -> Record:
    places = np.zeros(len(periods), records.PLACE)
    switches = any(node.op in (Op.LESS, Op.FLOOR) and node.on_time for node in ordered(system.rates))
    places["newest"], places["species"], places["period"] = records.NOTHING, _bits(species), periods
    places["longest"] = np.where(periods > 0, periods / (_STEPS_PER_SWITCH if switches else _STEPS_PER_WAVE), np.inf)
    places["longest"] = np.minimum(places["longest"], pulse_widths(system, parameters, periods))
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
    options: Options,
) -> Attractors:
    """What the `starts` (points, starts, n) settle on, and the stable ones among each point's listed `roots`.

    `parameters` is (points, parameters), `boxes` (points, n, 2), and `periods` (points,) gives the forcing periods.
    """
    (points, each, n), tape = starts.shape, record_tape(system)
    widths = boxes[:, :, 1] - boxes[:, :, 0]
    widths = np.where(widths > 0, widths, np.where(boxes[:, :, 0] != 0, np.abs(boxes[:, :, 0]), 1.0))
    species = np.array(system.populations) | (np.array(system.vanishing) & (boxes[:, :, 0] >= 0))
    places = _places(system, parameters, species, periods)
    places["amounts"] = _bits((boxes[:, :, 0] >= 0) & ~np.array(system.populations))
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
        places,
        orbits,
        _orbit_rows(system, parameters, boxes, starts, widths),
        pool,
        _settings(options),
        np.array(roots, order="C"),
        np.concatenate([[0], np.cumsum(root_counts)]).astype(np.int64),
    )
    _run(system, group)
    return _collect(pool, orbits.reshape(points, each), RK4_STRIDE if options.rk4 else 1)


def _run(system: System, group: Group) -> None:
    """Rounds of doubling length, until every orbit has an outcome."""
    settings, rk4 = group.settings, group.settings.stepper.rk4
    address, width = _lane_kernel(system, rk4)
    history, trails = np.empty((BLOCK, 1 + system.size, width)), np.empty((width, TRAIL, 1 + system.size))
    done, left = 0, len(group.orbits)
    while left:
        steps = min(done or _FIRST_ROUND, settings.max_steps - done)
        # Orbits that soon come to rest need no solves, and so no code for them.
        if done + steps >= min(_FIRST_SOLVES, settings.max_steps) or settings.max_time < math.inf:
            group = group._replace(settings=settings._replace(stepper=compile_stepper(system, rk4)))
        left = run_round(group, address, steps, done == 0, history, trails)
        done += steps


def _collect(pool: Pool, orbits: Record, stride: int) -> Attractors:
    facts = pool.facts[: pool.used[0]]
    numbers, counts = np.arange(len(facts)), np.bincount(orbits["outcome"].ravel(), minlength=len(facts))
    kept = numbers[(counts > 0) | ((facts["stable"] == 1) & (facts["alias"] == numbers))]
    kept = kept[np.lexsort([-counts[kept], facts["point"][kept]])]
    numbers[kept] = np.arange(len(kept))
    steps = orbits["steps"].sum(axis=1) * stride
    return Attractors(steps, facts[kept], pool.rows[kept, : records.SHAPE], numbers[orbits["outcome"]])
