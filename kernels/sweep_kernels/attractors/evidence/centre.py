"""Evidence that an orbit tends to an equilibrium with a zero eigenvalue, which it nears only as a power of time.

With one such eigenvalue the orbit ends up on a curve, the centre manifold (Carr, 1981). The Lyapunov-Schmidt reduction
gives the speed along it: the states at which the velocity is parallel to the orbit's offset form a curve that agrees
with the manifold to the order that decides. The orbit must be on that curve, the curve must attract, and the speed must
point at the equilibrium all the way there.

Offsets are in units of the ranges, and only among the orbit's members.
"""

import math

from sweep_kernels.arrays import Floats, Vector
from sweep_kernels.attractors.evidence.equilibrium import scaled_jacobian
from sweep_kernels.attractors.orbits import Orbit
from sweep_kernels.compiler.jit import inner
from sweep_kernels.compiler.memory import indices, matrix, vector
from sweep_kernels.compiler.structs import blank, struct
from sweep_kernels.dynamics.field import linearise
from sweep_kernels.equilibria.enclosure import enclose_rates, output
from sweep_kernels.numerics import EPSILON
from sweep_kernels.numerics.eigenvalues import eigenvalues
from sweep_kernels.numerics.lu import invert
from sweep_kernels.numerics.sets import has, members_of

# The evidence is sought within this distance of the equilibrium.
NEAR = 0.05
# The orbit is on the curve if it misses by less than this fraction of its distance.
_ON_CURVE = 0.01
# Every other direction must decay this many times faster than anything happens along the curve.
_SPECTRAL_GAP = 10.0
# The speed is taken at distances that shrink by this factor, at least _MIN_PLACES times, and down to _CLOSEST.
_SHRINKING = 0.8
_MIN_PLACES = 8
_CLOSEST = 1e-14
# It goes as a power of the distance, which changes by less than this from place to place. So no zero lies between.
_POWER_CHANGE = 0.25
# A speed has a sign if it is this many times its rounding error. It must have one down to the distance _ROUNDED.
_CLEAR = 300.0
_ROUNDED = 2e-3
# An orbit that is already too close for that is judged from where the speed is this many times clearer.
_CLEARER = 1e5
# Newton's method starts within a few per cent of the curve, and doubles its digits each time.
_ITERATIONS = 6
# With several zero eigenvalues, an orbit has arrived within this many tolerances.
_ARRIVED = 100.0
# It is still approaching if its distance fell to this fraction in the history; under _NOISE it may be only error.
_APPROACHING = 0.99
_NOISE = 1e-15
# A real part under this fraction of the largest eigenvalue is zero. A double zero is known only to about that.
_ZERO_REAL_PART = 1e-7


@struct
class _Curve:
    root: Vector
    direction: Vector  # of the orbit from the root, of length 1
    state: Vector  # the place last found
    speed: float  # there, along `direction`
    noise: float  # the rounding error of that


@inner
def offset_from(orbit: Orbit, x: Floats, root: Floats, offset: Floats) -> float:
    """Returns its length; infinity if `root` is out of the orbit's reach."""
    square = 0.0
    for i in range(orbit.space.size):
        offset[i] = orbit.space.difference(i, x[i], root[i]) / orbit.model.scale[i]
        square += offset[i] ** 2
        if root[i] != 0 and not has(orbit.facts.members, i):
            return math.inf
    return math.sqrt(square) if orbit.space.can_reach(root) else math.inf


@inner
def creeps_to(orbit: Orbit, x: Floats, root: Floats) -> bool:
    """Whether the orbit at `x` must follow the centre manifold of `root` to its end."""
    n = orbit.space.size
    curve = blank(_Curve, n)
    distance = offset_from(orbit, x, root, curve.direction)
    if not 0 < distance < NEAR:
        return False
    for i in range(n):
        curve.direction[i] /= distance
        curve.root[i] = root[i]
        curve.state[i] = root[i] + distance * curve.direction[i] * orbit.model.scale[i]
    if not (_find_place(orbit, curve, distance) and _attracts_across(orbit, x, abs(curve.speed) / distance)):
        return False
    if not orbit.space.distance(x, curve.state, orbit.model.scale, orbit.facts.members) < _ON_CURVE * distance + _NOISE:
        return False
    while distance < _ROUNDED and not abs(curve.speed) > _CLEARER * _CLEAR * curve.noise:
        distance /= _SHRINKING
        if not _find_place(orbit, curve, distance):
            return False
    return _leads_inwards(orbit, curve, distance)


@inner
def _leads_inwards(orbit: Orbit, curve: _Curve, distance: float) -> bool:
    """From the place last found, which is at `distance`."""
    places = 0
    last_power = math.nan
    while abs(curve.speed) > _CLEAR * curve.noise and (distance > _CLOSEST or places < _MIN_PLACES):
        speed = curve.speed
        if not (speed < 0 and _attracts_across(orbit, curve.state, -speed / distance)):
            return False
        distance *= _SHRINKING
        if not _find_place(orbit, curve, distance):
            return False
        power = math.log(curve.speed / speed) / math.log(_SHRINKING)
        if not power > 0 or abs(power - last_power) > _POWER_CHANGE:
            return False
        last_power = power
        places += 1
    return places >= _MIN_PLACES and distance < _ROUNDED


@inner
def _find_place(orbit: Orbit, curve: _Curve, distance: float) -> bool:
    """Solve rates = speed direction, at the given `distance` along that direction, from the place last found."""
    model = orbit.model
    n = orbit.space.size
    x = curve.state
    index = indices(n)
    rates = vector(n)
    jacobian = matrix(n, n)
    bordered = matrix(n + 1, n + 1)
    inverse = matrix(n + 1, n + 1)
    residual = vector(n + 1)
    m = members_of(orbit.facts.members, n, index)
    largest_step = 0.0
    for _ in range(_ITERATIONS):
        linearise(model.field, 0.0, x, model.p, rates, jacobian)
        bordered[m, m] = 0.0
        residual[m] = -distance
        for a in range(m):
            i = index[a]
            for b in range(m):
                bordered[a, b] = jacobian[i, index[b]] * model.scale[index[b]] / model.scale[i]
            bordered[a, m] = -curve.direction[i]
            bordered[m, a] = curve.direction[i]
            residual[a] = rates[i] / model.scale[i]
            residual[m] += curve.direction[i] * (x[i] - curve.root[i]) / model.scale[i]
        if not invert(bordered, inverse, m + 1):
            return False
        largest_step = 0.0
        for a in range(m + 1):
            step = 0.0
            for b in range(m + 1):
                step -= inverse[a, b] * residual[b]
            if a == m:
                curve.speed = step
            else:
                x[index[a]] += step * model.scale[index[a]]
                largest_step = max(largest_step, abs(step))
    _rounding_of_rates(orbit, x, jacobian, rates)
    curve.noise = 0.0
    for a in range(m):
        curve.noise += abs(inverse[m, a]) * rates[index[a]] / model.scale[index[a]]
    return largest_step < _ON_CURVE * distance + _NOISE and abs(curve.speed) < math.inf


@inner
def _rounding_of_rates(orbit: Orbit, x: Floats, jacobian: Floats, out: Floats) -> None:
    model = orbit.model
    n = orbit.space.size
    for i in range(n):
        model.slots[i, 0] = model.slots[i, 1] = x[i]
    enclose_rates(model)
    for i in range(n):
        low, high = output(model, i)
        out[i] = (high - low) * (abs(x[i]) if has(model.field.populations, i) else 1.0)
        for j in range(n):
            out[i] += EPSILON * abs(jacobian[i, j] * x[j])


@inner
def _attracts_across(orbit: Orbit, x: Floats, slow_rate: float) -> bool:
    """Whether at `x` all eigenvalues but one decay far faster than that one, and than `slow_rate`."""
    n = orbit.space.size
    jacobian = matrix(n, n)
    real = vector(n)
    m = scaled_jacobian(orbit.model, x, orbit.facts.members, orbit.model.scale, jacobian)
    if not eigenvalues(jacobian, m, real, vector(n)):
        return False
    return bool(m == 1 or real[1] < -_SPECTRAL_GAP * max(abs(real[0]), slow_rate))


@inner
def has_crept_to(orbit: Orbit, root: Floats) -> bool:
    """Whether the orbit is within the tolerance of `root`, still nears it in every variable, and nothing repels.

    This is all that can be said with several zero eigenvalues, and it is said only once the orbit is at its limit.
    """
    space = orbit.space
    history = orbit.history
    n = space.size
    x = vector(n)
    earlier = vector(n)
    offset = vector(n)
    space.to_user(history.z[0], x)
    first_distance = offset_from(orbit, x, root, earlier)
    space.to_user(orbit.z, x)
    distance = offset_from(orbit, x, root, offset)
    if not distance < min(_ARRIVED * orbit.settings.tolerance, _APPROACHING * first_distance):
        return False
    for i in range(n):
        if abs(offset[i]) > abs(earlier[i]) and (space.is_logarithmic(i) or abs(offset[i]) > _NOISE):
            return False
    rates = vector(n)
    orbit.dynamics.velocity(orbit.facts.time, orbit.z, rates)
    for i in range(n):
        is_dying = space.is_logarithmic(i) and root[i] == 0 and has(orbit.facts.members, i)
        if is_dying and not -rates[i] * orbit.facts.time > 1 - _APPROACHING:
            return False  # it has stopped, at however small a size
    jacobian = matrix(n, n)
    real = vector(n)
    imag = vector(n)
    m = scaled_jacobian(orbit.model, root, orbit.facts.members, orbit.model.scale, jacobian)
    return bool(eigenvalues(jacobian, m, real, imag) and real[0] <= _ZERO_REAL_PART * abs(real[m - 1]))
