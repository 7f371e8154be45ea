"""Which totals a study has, and at which values its starts put them."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from sweep._input.scan import Grid
from sweep._input.study import CheckedStudy
from sweep._input.survey.sample import spread
from sweep._input.totals.drawing import drawn_on_totals, private_members, values_at
from sweep._kinds import kind_of
from sweep_kernels.arrays import Floats
from sweep_kernels.symbolic.calculus import derivative, jacobian
from sweep_kernels.symbolic.graph import Node, evaluate, parameter, variable
from sweep_kernels.symbolic.transforms.pinning import Pin, can_be_absent
from sweep_kernels.symbolic.transforms.running import without_feedback
from sweep_kernels.symbolic.transforms.totals import Draws, Total, conserved_totals, invariant_sums

_DRAWS = 12  # of the scanned parameters, within their spans
_STARTS = 8  # from which invariant sums are sought
_POINTS, _STATES = 8, 32  # points of the scan, and states at each, at which signs and rates are looked at
_SAME = 1e-13  # two values of a total that agree to this share differ by rounding
_ON_THE_TOTAL = 1e-6  # a computed state has a total's value to this share
# An eigenvalue under this share of the largest is one of the zeros that totals and continua have.
_ZERO_EIGENVALUE = 1e-10
# A total returns at most this many times more slowly than modes inside it, or a cycle could seem neutral across it.
_MOST_SLOWING = 256
# Rates of return are a power of 2 times a power of this, so that none equals a round rate of the model's, or another.
_DETUNING = 0.9718281828


@dataclass(frozen=True)
class Level:
    """Values of the totals, with the given starts that have them.

    Numbers in `pins` are further parameters after the model's, so that one compiled model serves all values.
    """

    pins: tuple[Pin, ...]
    decays: tuple[float, ...]  # the first of those parameters: each pin's `decay`
    values: tuple[float, ...]  # the others: the `value` of each pin where that is the same all over the scan
    starts: tuple[int, ...]  # places among the given starts

    @property
    def numbers(self) -> tuple[float, ...]:
        return (*self.decays, *self.values)

    def let_go(self) -> "Level":
        """With no restoring terms."""
        return replace(self, decays=(0.0,) * len(self.decays))

    def extended(self, parameters: Floats) -> Floats:
        """The model's `parameters`, (points, parameters), and then the level's."""
        return np.column_stack([parameters, np.tile(self.numbers, (len(parameters), 1))])

    def is_off(self, parameters: Floats, states: Floats) -> np.ndarray:
        """Whether each of `states` lacks a total's value. `parameters` are the model's, with a row for each."""
        off = np.zeros(len(states), bool)
        for pin in self.pins:
            terms = (values_at(pin.total.weights, parameters) * states)[:, pin.total.members]
            value = values_at([pin.value], self.extended(parameters))[:, 0]
            off |= np.abs(terms.sum(axis=1) - value) > _ON_THE_TOTAL * np.abs(terms).sum(axis=1)
        return off


@dataclass(frozen=True)
class Totals:
    """False if the study has none."""

    running: tuple[int, ...] = ()  # the variables that only accumulate
    levels: tuple[Level, ...] = ()  # the first has the equilibria, the branches and the random starts
    anchor: tuple[Node, ...] = ()  # a state on the first level, as formulas of the parameters

    def __bool__(self) -> bool:
        return bool(self.levels)

    @property
    def pins(self) -> tuple[Pin, ...]:
        """Those of the first level."""
        return self.levels[0].pins if self.levels else ()


@np.errstate(all="ignore")
def find_totals(study: CheckedStudy) -> Totals:
    if not kind_of(study.system).has_totals:
        return Totals()
    search = _Search(study)
    running, conserved = search.running_and_conserved()
    held = {i for total in conserved for i in total.members}
    others = [i for i in range(search.size) if i not in held and i not in running and not study.angles[i]]
    groups = search.groups_of_starts(conserved, others)
    if not (running or any(totals for totals, _ in groups)):
        return Totals()
    anchor = search.start(0) if study.starts.points else search.picked_state(conserved)
    decay = search.slowest_rate(groups[0][0], anchor)
    levels = [
        search.level(totals, search.start(starts[0]) if starts else anchor, decay, starts) for totals, starts in groups
    ]
    return Totals(tuple(running), tuple(levels), tuple(anchor))


def _draws(study: CheckedStudy) -> Draws:
    """Parameter values anywhere between the scan's ends, since branches pass between its points."""
    scan = study.scan
    if isinstance(scan, Grid):
        listed = [np.array(axis.listed or axis.take(np.array([0, axis.size - 1]))) for axis in scan.axes]
    else:
        listed = list(scan.values.T)
    values, rng = study.parameters(np.zeros(_DRAWS, np.int64)), np.random.default_rng(0)
    free = []
    for j, along in zip(study.scanned, listed, strict=True):
        if along.min() < along.max():
            values[:, j] = rng.uniform(along.min(), along.max(), _DRAWS)
            free.append(j)
    return Draws(values, free)


class _Search:
    def __init__(self, study: CheckedStudy) -> None:
        self.study, self.rates, self.size = study, study.model._rates, len(study.model.variables)
        self.draws = _draws(study)
        self.parameters = study.parameters(spread(study.scan, _POINTS))
        self.boxes = study.boxes(self.parameters)

    def start(self, k: int) -> list[Node]:
        return [self.study.node(value, "[starts] points") for value in self.study.starts.points[k]]

    def _is_positive(self, total: Total) -> bool:
        return bool(np.all(values_at(total.weights, self.parameters) >= 0))

    def _is_of_amounts(self, total: Total) -> bool:
        return self._is_positive(total) and bool(np.all(self.boxes[:, total.members, 0] >= 0))

    def _in_the_box(self, nodes: Sequence[Node]) -> Floats:
        """Values at random states in the ranges and at random times, (nodes, points, states)."""
        shares = np.random.default_rng(0).random((self.size, 1, _STATES))
        low, high = self.boxes.T[..., None]
        values = evaluate(nodes, low + shares * (high - low), self.parameters.T[..., None], _times())
        return np.array([np.broadcast_to(value, (len(self.parameters), _STATES)) for value in values])

    def running_and_conserved(self) -> tuple[list[int], list[Total]]:
        """The running totals, and the conserved totals of the other variables.

        A variable that gathers what the rest of a positive total loses, as the recovered do, is bounded, and stays.
        """
        kept = list(range(self.size))
        while True:
            # On a circle a sum has no one value, and nothing accumulates.
            plain = [i for i in kept if not self.study.angles[i]]
            conserved = conserved_totals(self.rates, self.draws, plain)
            bounded = {i for total in conserved if self._is_positive(total) for i in total.members}
            running = []
            for i in without_feedback(self.rates, kept):
                rate = self._in_the_box([self.rates[i]])
                rises, falls = bool(np.any(rate > 0)), bool(np.any(rate < 0))
                if i in plain and rises != falls and (falls or i not in bounded):
                    running.append(i)
            if len(running) in (0, len(kept)):
                return [i for i in range(self.size) if i not in kept], conserved
            kept = [i for i in kept if i not in running]

    def groups_of_starts(self, conserved: list[Total], others: list[int]) -> list[tuple[list[Total], list[int]]]:
        """The totals of each level, and its starts. Sums of the `others` may be invariant at a start's value."""
        groups: dict[tuple[object, ...], tuple[list[Total], list[int]]] = {}
        starts = self.study.given_starts(self.draws.values)
        sums = self._invariant_sums(starts, others)
        weights = [values_at(total.weights, self.draws.values) for total in conserved]
        values = [_rounded(starts * weight[:, None]) for weight in weights]
        for k in range(starts.shape[1]):
            own = [total for total, value in sums if _agree(starts[:, k, total.members].sum(axis=1), value)]
            key = (*own, *(value[:, k].tobytes() for value in values))
            groups.setdefault(key, ([*conserved, *own], []))[1].append(k)
        return list(groups.values()) or [(conserved, [])]

    def _invariant_sums(self, starts: Floats, others: list[int]) -> list[tuple[Total, Floats]]:
        """Each with its value at the draws. They are sought from the first few starts."""
        found: list[tuple[Total, Floats]] = []
        for k in range(min(starts.shape[1], _STARTS)):
            taken = {i for total, _ in found for i in total.members}
            for total in invariant_sums(self.rates, self.draws, self.start(k), [i for i in others if i not in taken]):
                if not self._returns_by_itself(total):
                    found.append((total, starts[:, k, total.members].sum(axis=1)))
        return found

    def _returns_by_itself(self, total: Total) -> bool:
        """Whether the total decays to its value from any other, as with births mu*N and deaths mu.

        The model is then already what pinning would make it, and its eigenvalue -mu is a fact worth keeping.
        """
        slopes = self._in_the_box(derivative([total.of(self.rates)], variable(total.members[0])))[0]
        sizes = np.abs(self._in_the_box(derivative([self.rates[i] for i in total.members], variable(total.members[0]))))
        slack = _SAME * sizes.sum(axis=0).max(axis=1)
        return bool(np.all((np.ptp(slopes, axis=1) <= slack) & (slopes[:, 0] <= slack)))

    def picked_state(self, conserved: list[Total]) -> list[Node]:
        """In place of a start: the middle of the ranges, but a total of amounts fills the widest of its ranges."""
        lows, highs = self.study._range_nodes[::2], self.study._range_nodes[1::2]
        state = [(low + high) / 2 for low, high in zip(lows, highs, strict=True)]
        widths = np.ptp(self.boxes, axis=2)
        for total, private in zip(conserved, private_members(conserved), strict=True):
            if self._is_of_amounts(total):
                room = np.median(values_at(total.weights, self.parameters) * widths, axis=0)
                holder = max(private, key=room.__getitem__)
                for i in total.members:
                    state[i] = highs[i] if i == holder else lows[i]
        return state

    def slowest_rate(self, totals: list[Total], anchor: list[Node]) -> float:
        """A typical rate of the model's slowest mode, so that pinning brings no new time scale and no stiffness.

        Modes are often slower where one member holds a total, as near the threshold of an epidemic.
        """
        states = drawn_on_totals(totals, anchor, self.parameters, self.boxes, _STATES, seed=0)
        corners = states.copy()
        for total in totals:
            holders = np.resize(total.members, (_STATES, 1))
            corners[..., total.members] *= holders == total.members
        inside = self._slowest_at(states, len(totals)) or 1.0
        at_corners = self._slowest_at(corners, len(totals)) or inside
        return float(np.clip(at_corners, inside / _MOST_SLOWING, inside))

    def _slowest_at(self, states: Floats, zeros: int) -> float | None:
        """The median of the least eigenvalue that is not zero, as a power of 2."""
        entries = evaluate(self._jacobian, states.transpose(2, 0, 1), self.parameters.T[..., None], _times())
        matrices = np.stack([np.broadcast_to(entry, states.shape[:2]).ravel() for entry in entries], axis=1)
        matrices = matrices[np.isfinite(matrices).all(axis=1)].reshape(-1, self.size, self.size)
        moduli = np.sort(np.abs(np.linalg.eigvals(matrices)), axis=1)[:, zeros:]
        moduli[moduli <= _ZERO_EIGENVALUE * moduli[:, -1:]] = np.inf
        slowest = moduli.min(axis=1, initial=np.inf)
        slowest = slowest[np.isfinite(slowest)]
        return float(2.0 ** np.median(np.log2(slowest)).round()) if len(slowest) else None

    @cached_property
    def _jacobian(self) -> list[Node]:
        return jacobian(self.rates)

    def level(self, totals: list[Total], state: list[Node], decay: float, starts: list[int]) -> Level:
        first, pins, values = len(self.study.model.parameters), list[Pin](), list[float]()
        for total, private in zip(totals, private_members(totals), strict=True):
            value = total.of(state)
            carrier = self._carrier(total, private, value)
            terms = values_at(total.weights, self.draws.values) * values_at(state, self.draws.values)
            if np.ptp(terms.sum(axis=1)) <= _SAME * np.abs(terms).sum(axis=1).max():
                value = parameter(first + len(totals) + len(values))
                values.append(_without_noise(terms[0].sum()))
            pins.append(Pin(total, value, parameter(first + len(pins)), carrier))
        decays = [decay * _DETUNING ** (k + 1) for k in range(len(totals))]
        return Level(tuple(pins), tuple(decays), tuple(values), tuple(starts))

    def _carrier(self, total: Total, private: list[int], value: Node) -> int | None:
        """The member that the restoring term harms least: one that feeds nothing back, else one that cannot be absent.

        Among equals it is the largest, which best hides the rounding of the others.
        """
        idle = self._without_feedback
        absent = can_be_absent(self.rates, self.draws.values[0], total).difference(idle)
        may_be_shared = private == total.members and self._is_of_amounts(total)
        if absent.issuperset(private) and may_be_shared and np.any(values_at([value], self.parameters) > 0):
            return None
        weights = np.abs(values_at(total.weights, self.parameters)).min(axis=0)
        sizes = weights * np.abs(self.boxes).max(axis=(0, 2))
        return max(private, key=lambda i: (weights[i] > 0, i in idle, i not in absent, sizes[i]))

    @cached_property
    def _without_feedback(self) -> list[int]:
        return without_feedback(self.rates, range(self.size))


def _times() -> Floats:
    return np.geomspace(1e-2, 1e3, _STATES)


def _rounded(terms: Floats) -> Floats:
    """Sums over the last axis, without the digits that rounding decides."""
    sizes = np.abs(terms).sum(axis=-1)
    unit = _SAME * 10.0 ** np.log10(np.where(sizes > 0, sizes, 1.0)).round()
    return (terms.sum(axis=-1) / unit).round() * unit + 0.0


def _agree(values: Floats, others: Floats) -> bool:
    return bool(np.all(np.abs(values - others) <= _SAME * np.abs(others)))


def _without_noise(value: float) -> float:
    """1 for 0.1 + 0.2 + 0.7."""
    return float(f"{value:.15g}")
