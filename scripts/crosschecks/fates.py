"""Where orbits end: that fresh starts reach listed attractors, and that something diverges if that is listed."""

import math
from collections.abc import Iterator
from itertools import count, islice
from typing import NamedTuple

import numpy as np

from crosschecks import equilibria
from crosschecks.cycles import has_extremes
from crosschecks.orbits import Orbit
from crosschecks.system import System
from crosschecks.verdicts import HOLDS, Array, Record, Undecided, Verdict, contradicted, numbers, shown

_TOLERANCE = 1e-8
_MAX_STEPS = 30_000
_FIRST_WINDOW = 100  # steps; each later window is half as long again
# An orbit has escaped beyond this many times the ranges and all that is listed.
_FAR = 1e8
# Beyond this many, an orbit that seems at rest and is not drawn in may be growing like a root of time.
_CREPT = 1e3
# It has reached an equilibrium if a whole window lies within this share of the variables' sizes.
_ARRIVED = 1e-3
# Its extremes are those of a listed cycle, or of chaos or a torus, to this share of the amplitude.
_SAME_EXTREMES = {"periodic": 0.02, "quasiperiodic": 0.15, "chaotic": 0.25}
# An oscillation has settled if its extremes keep to this share of its amplitude over three windows.
_STEADY = 1e-3
# Divergence is contradicted if as many bounded orbits as were seen would come about with less than this chance.
_CHANCE = 1e-3
_MOST_TRIALS = 16


class Fate(NamedTuple):
    """`attractor` is the listed one that the orbit reached, if any."""

    type: str
    attractor: Record | None = None
    where: str = ""


def _settled(point: Record) -> list[Record]:
    return [found for found in point["attractors"] if found["type"] not in ("divergent", "unresolved")]


def fresh_starts(system: System, point: Record) -> Iterator[Array]:
    """Uniform in the ranges, and then moved onto the totals of the first start or, with none, of an attractor."""
    random = np.random.default_rng(20)
    anchors = [*system.starts, *(found["state"] for found in _settled(point))]
    if len(system.totals) and not anchors:
        raise Undecided("the result does not show its totals")
    while True:
        state = random.uniform(system.low, system.high)
        yield system.onto_totals(state, system.totals @ anchors[0]) if len(system.totals) else state


def _windows(system: System, start: Array, far: Array) -> Iterator[Array]:
    """The states of ever longer stretches of an orbit. One ends early where the orbit passes `far`."""
    orbit = Orbit(system, start, tolerance=_TOLERANCE, max_steps=_MAX_STEPS)
    for number in count():
        states = [orbit.state]
        while len(states) < _FIRST_WINDOW * 1.5**number and (abs(states[-1]) <= far).all():
            try:
                orbit.step()
            except Undecided:
                yield np.array(states[-1:])  # at rest, the steps grow until they fail or time runs out
                raise
            states.append(orbit.state)
        yield np.array(states)


def follow(system: System, start: Array, point: Record) -> Fate:
    far = _FAR * np.max([system.size, abs(system.low), abs(system.high), abs(start)], axis=0)
    far[system.angles | ~system.judged] = np.inf
    listed = [found for found in _settled(point) if not found["invadable"] or (start == 0).any()]
    windows = _windows(system, start, far)
    extremes: list[Array] = []
    while True:
        states = next(windows)
        if (abs(states[-1]) > far).any():
            return Fate("divergent", where="infinity")
        extremes.append(np.array([states.min(axis=0), states.max(axis=0)]))
        for found in listed:
            if _has_reached(system, found, *extremes[-1]):
                return Fate(found["type"], found)
        if fate := _unlisted(system, extremes, states[-1]):
            if fate.type == "neutral" and (abs(states[-1]) > _CREPT * far / _FAR).any():
                raise Undecided("it creeps outward until time runs out")
            return fate


def _has_reached(system: System, found: Record, low: Array, high: Array) -> bool:
    if found["type"] == "equilibrium":
        gaps = [system.difference(end, found["state"]) for end in (low, high)]
        return bool((np.abs([*gaps, (high - low) * system.judged]) <= _ARRIVED * system.size).all())
    if found["type"] == "neutral":
        return False
    rotates = system.angles & np.isnan(numbers(found["min"]))
    turned = (high - low > 2 * np.pi)[rotates].all()
    return bool(turned) and has_extremes(system, found, low, high, _SAME_EXTREMES[found["type"]])


def _unlisted(system: System, windows: list[Array], state: Array) -> Fate | None:
    """What the orbit has clearly settled on, if anything."""
    low, high = windows[-1]
    amplitude = (high - low) * system.judged
    if (amplitude <= _STEADY * _ARRIVED * system.size).all():
        if system.forced or not equilibria.is_at_rest(system, state):
            return None
        values, errors = equilibria.eigenvalues(system, np.where(abs(state) < 1e-100 * system.size, 0, state))
        if (values.real > errors).any():
            return None
        return Fate("equilibrium" if (values.real < -errors).all() else "neutral", where=f"rest at {shown(state)}")
    bounded = system.judged & ~(system.angles & (amplitude > 2 * np.pi))
    if len(windows) < 3 or not bounded.any():
        return None
    # An amount is measured against itself too, so that a rare invader keeps the question open.
    allowed = _STEADY * np.where(amplitude > _STEADY * abs(high), amplitude, _STEADY * abs(high))
    drift = np.ptp(windows[-3:], axis=0)
    dying = system.amounts & (high < windows[-3][1]) & (high < _STEADY * _ARRIVED * system.size)
    if ((drift <= allowed) | dying)[:, bounded].all():
        return Fate("periodic", where=f"an oscillation from {shown(low)} to {shown(high)}")
    return None


def check_start(system: System, start: Array, point: Record) -> Verdict:
    types = {found["type"] for found in point["attractors"]}
    if "neutral" in types:
        raise Undecided("among neutral orbits each start has its own")
    fate = follow(system, start, point)
    if fate.attractor or (fate.type == "divergent" and "divergent" in types):
        return HOLDS
    if fate.type == "neutral" or point["search"] == "continuum":
        raise Undecided("on a continuum each start has its own end")
    if "unresolved" in types:
        raise Undecided(f"it goes to {fate.where}, which may be what is unresolved")
    return contradicted(f"from {shown(start)} the orbit goes to {fate.where}, which is not listed")


def check_divergent(system: System, record: Record, point: Record) -> Verdict:
    """A result keeps no divergent state, so such an orbit is sought from the given starts and from fresh ones."""
    share = record["basin_fraction"] or 0.0
    needed = math.ceil(math.log(_CHANCE) / math.log(1 - min(share, 0.75))) if share else 0
    doubt = Undecided("few starts diverged, and no fresh one did") if needed > _MOST_TRIALS else None
    for start in [*system.starts, *islice(fresh_starts(system, point), min(needed, _MOST_TRIALS))]:
        try:
            if follow(system, start, point).type == "divergent":
                return HOLDS
        except Undecided as error:
            if doubt:  # each undecided orbit may have used all its steps
                raise
            doubt = error
    if doubt:
        raise doubt
    return contradicted("every orbit that was tried stays bounded")


def check_reached(system: System, record: Record, point: Record) -> Verdict:
    """Of an equilibrium whose eigenvalues do not decide: some orbit must go there, if only through a narrow sector."""
    free, directions = system.directions(record["state"], record["invadable"])
    beside = record["state"] + 10 * _ARRIVED * directions @ system.scale(record["state"])[free]
    for start in [*system.starts[:2], beside, *islice(fresh_starts(system, point), 2)]:
        if follow(system, start, point).attractor is record:
            return HOLDS
    raise Undecided("its eigenvalues do not decide, and no orbit that was tried went there")
