"""The size of an orbit's recent motion, from which every later test takes its units."""

from sweep_kernels.attractors.orbits import Orbit
from sweep_kernels.compiler.jit import inner
from sweep_kernels.compiler.memory import matrix
from sweep_kernels.numerics.sets import has

# Motion under this fraction of a variable's size is too close to rounding to solve for.
MIN_AMPLITUDE = 1e-7
# A coordinate's extent counts as at least this fraction of its size, so that rounding is not taken for motion.
_MIN_EXTENT = 1e-6
# An extent has grown if it is this many times the last. Chaos alone seldom does that.
_GROWN = 2.0
# A variable's size falls by at most this factor in a round, and to no less than this fraction of its range.
_MAX_SHRINKING = 1e-3
_MIN_SIZE = 1e-9
# Where a state of rest is solved for as a cycle, it counts as moving by this fraction of its size.
_AMPLITUDE_AT_REST = 1e-3
# A variable that hardly moves is measured as if it moved this fraction as much as the liveliest.
_MIN_SHARE_OF_MOTION = 0.1
# The scale of a logarithm is at most this, or a deep trough would loosen the tolerance at the peaks.
_MAX_LOG_SCALE = 10.0
# That of any other species is at most this many times its trough, which is then followed in proportion too.
_SCALE_OVER_TROUGH = 100.0
# Volume clearly shrinks if, over this many rows, its logarithm falls by 1 and by this fraction of all its moves.
_VOLUME_ROWS = 512
_NET_SHRINKING = 0.25


@inner
def update_extents(orbit: Orbit) -> None:
    """Take the extent, centre and size from the later half of the history."""
    history = orbit.history
    has_grown = False
    for i in range(orbit.space.size):
        low, high = history.extremes(i, (history.length - 1) // 2, history.length)
        extent = orbit.space.extent(i, low, high)
        has_grown |= has(orbit.facts.members, i) and extent * turn_weight(orbit, i) > _GROWN
        orbit.extent[i] = extent
        orbit.centre[i] = 0.5 * (low + high)
        if not orbit.space.has_fixed_size(i):
            least = max(_MAX_SHRINKING * orbit.size[i], _MIN_SIZE * orbit.model.scale[i])
            orbit.size[i] = max(max(-low, high), least)
    orbit.reset_space()
    if has_grown:
        _recount_turns(orbit)


@inner
def turn_weight(orbit: Orbit, i: int) -> float:
    """A turn is a move of 2n, summed over the coordinates with these weights."""
    return 1 / max(orbit.extent[i], _MIN_EXTENT * orbit.size[i]) if has(orbit.facts.members, i) else 0.0


@inner
def _recount_turns(orbit: Orbit) -> None:
    """The last round's turns were counted in the extents of the round before, and so were too many."""
    facts = orbit.facts
    history = orbit.history
    n = orbit.space.size
    travelled = 0.0
    for i in range(n):
        weight = turn_weight(orbit, i)
        for row in range(1, history.length):
            travelled += abs(history.z[row, i] - history.z[row - 1, i]) * weight
    turn_rate = travelled / (2 * n * history.duration(history.length))
    if turn_rate < facts.turn_rate:
        if not facts.has_just_switched:
            facts.turns -= (facts.turn_rate - turn_rate) * (facts.time - facts.round_began)
        facts.turn_rate = turn_rate


@inner
def amplitude_of(orbit: Orbit, members: int) -> float:
    """The largest motion among `members`, as a fraction of the variable's size."""
    amplitude = 0.0 if orbit.dynamics.has_equilibria else _AMPLITUDE_AT_REST
    for i in range(orbit.space.size):
        if has(members, i):
            amplitude = max(amplitude, min(orbit.extent[i] / orbit.size[i], 1.0))
    return amplitude


@inner
def amplitude_without_angles(orbit: Orbit) -> float:
    """Of what is present, unless all is angles. In long steps, rounding alone turns an angle along a continuum."""
    return amplitude_of(orbit, orbit.facts.present & ~orbit.space.angles or orbit.facts.present)


@inner
def scale_to_motion(orbit: Orbit) -> None:
    """Give the space the scale of the orbit's motion, so that a small cycle is solved as well as a large one."""
    facts = orbit.facts
    space = orbit.space
    history = orbit.history
    orbit.reset_space()
    for i in range(space.size):
        if not has(facts.present, i):
            continue
        scale = max(orbit.extent[i], _MIN_SHARE_OF_MOTION * facts.amplitude * orbit.size[i])
        if space.is_logarithmic(i):
            scale = min(scale, _MAX_LOG_SCALE)
        elif has(orbit.point.species, i):
            trough = history.extremes(i, history.length // 2, history.length)[0]
            if trough > 0:
                scale = min(scale, _SCALE_OVER_TROUGH * trough)
        space.scale[i] = scale


@inner
def shrinks_volume(orbit: Orbit) -> bool:
    """By Liouville's formula, along the end of the history."""
    history = orbit.history
    n = orbit.space.size
    jacobian = matrix(n, n)
    net = gross = 0.0
    for row in range(max(history.length - _VOLUME_ROWS, 1), history.length - 1):
        orbit.dynamics.jacobian(history.time[row], history.z[row], jacobian)
        trace = 0.0
        for i in range(n):
            trace += jacobian[i, i] if has(orbit.facts.present, i) else 0.0
        growth = trace * 0.5 * (history.time[row + 1] - history.time[row - 1])
        net += growth
        gross += abs(growth)
    return -net > max(_NET_SHRINKING * gross, 1.0)


@inner
def distance_unit(orbit: Orbit, i: int) -> float:
    """The unit in which points of the history are compared."""
    return max(orbit.extent[i], orbit.space.scale[i])  # type: ignore[no-any-return]
