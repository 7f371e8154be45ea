"""A map as expression graphs, in the user's variables and in the solver's coordinates."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any, NamedTuple

from sweep_kernels.symbolic.angles import TURN
from sweep_kernels.symbolic.calculus import jacobian
from sweep_kernels.symbolic.graph import ONE, ZERO, Node, Op, apply, constant, ordered, rewrite, variable
from sweep_kernels.symbolic.logarithms import bounded_exp
from sweep_kernels.symbolic.removable import fill_removable_points
from sweep_kernels.symbolic.system import System, without_factor

# A factor of exactly zero ends a population by its sign. Its logarithm is that of this number, and so stays finite.
_SMALLEST_FACTOR = 1e-300
# A logarithm that doubles at every step, as under x -> x^2, stops here before it overflows.
_DEEPEST = -1e300
# A dithered step moves every variable towards zero by between one and two times this fraction, as rounding might.
# Exact arithmetic on floats would take the tent map to 0 in 55 steps, and rounding can take the logistic map at r = 4
# there, or out of [0, 1]. No typical true orbit does either.
_DITHER = 2.0**-52
_DITHER_OF_LOGARITHM = 2.0**-50
GOLDEN = 0.6180339887498949  # the advance of the phase that varies the dither


class MapSystem(System):
    """x -> images(x, p). Its `rates` are the changes in one step, so its equilibria are the fixed points."""

    kind = "map"

    def __init__(self, images: Sequence[Node], parameter_count: int) -> None:
        self.images = tuple(fill_removable_points(images))
        factors = [without_factor(image, variable(i)) for i, image in enumerate(self.images)]
        # The factor by which each population grows, and the plain image of every other variable.
        self.reduced_images = tuple(factor or image for factor, image in zip(factors, self.images, strict=True))
        rates = [
            variable(i) * (factor - ONE) if factor else self.images[i] - variable(i) for i, factor in enumerate(factors)
        ]
        super().__init__(rates, parameter_count)
        if self.remainders:
            self.at_rest = System(
                [_without_jumps(i, image, rates[i]) for i, image in enumerate(self.images)], parameter_count
            )

    @property
    def turns(self) -> list[Node]:
        """The change in each variable that leads to the same state, or 0: 2π for an angle, and m for mod(..., m)."""
        pairs = zip(self.angles, self.images, strict=True)
        return [constant(TURN) if is_angle else _unwrapped(image)[1] for is_angle, image in pairs]

    def growth_rates(self, eigenvalues: Any) -> Any:
        return abs(1 + eigenvalues) - 1

    @cached_property
    def remainders(self) -> dict[Node, Node]:
        """mod(x, m) for each variable x whose image is a remainder by m."""
        moduli = {variable(i): _unwrapped(image)[1] for i, image in enumerate(self.images)}
        return {x: x - m * apply(Op.FLOOR, x / m) for x, m in moduli.items() if m is not ZERO}

    @cached_property
    def has_jumps(self) -> bool:
        """Going round a circle is no jump."""
        return System([_unwrapped(image)[0] for image in self.images], self.parameter_count).has_jumps

    @cached_property
    def image_jacobian(self) -> list[Node]:
        """Row by row. An absent population's row is finite also where its factor has an infinite slope."""
        n = self.size
        entries = jacobian(self.reduced_images)
        for i in (i for i in range(n) if self.populations[i]):
            x = variable(i)
            entries[i * n : (i + 1) * n] = [apply(Op.WHERE, x, x * slope, 0) for slope in entries[i * n : (i + 1) * n]]
            entries[i * n + i] += self.reduced_images[i]
        return entries


def as_map(system: System) -> MapSystem:
    assert isinstance(system, MapSystem)
    return system


def _without_jumps(i: int, image: Node, rate: Node) -> Node:
    """A smooth function that is zero where the variable comes back to itself, give or take whole turns."""
    inside, modulus = _unwrapped(image)
    return rate if modulus is ZERO else apply(Op.SIN, (inside - variable(i)) / modulus * (TURN / 2))


def _unwrapped(image: Node) -> tuple[Node, Node]:
    """a and m where `image` is mod(a, m) with a fixed m; otherwise the image and 0."""
    if image.op is Op.SUB:
        inside, whole_turns = image.args
        for modulus in (ONE, *whole_turns.args):
            if not modulus.varies and whole_turns is modulus * apply(Op.FLOOR, inside / modulus):
                return inside, modulus
    return image, ZERO


class Step(NamedTuple):
    """One step in the solver's coordinates z: log|x| for a population, and x for any other variable.

    Variables 0 to n - 1 of the graphs are z, and the next n are the signs. The sign of an absent population is 0, and
    that of a variable that is no population is 1.
    """

    x: list[Node]  # the user's variables before the step
    next_z: list[Node]
    next_signs: list[Node]
    growth: list[Node]  # the logarithm of the size of each population's factor, absent or not; else 0
    parity: list[Node]  # the sign of that factor; else 1
    jacobian: list[Node]  # of next_z with respect to z, row by row


def solver_step(system: MapSystem) -> Step:
    n = system.size
    z = [variable(i) for i in range(n)]
    signs = [variable(n + i) for i in range(n)]
    populations = {z[i]: signs[i] for i in range(n) if system.populations[i]}
    factors = _as_exponentials(system.reduced_images, populations)
    step = Step(_from_logarithms(z, populations), [], [], [], [], [])
    smooth = []
    for i, image in enumerate(_from_logarithms(system.reduced_images, populations)):
        growth, parity, next_z = ZERO, ONE, image
        if system.populations[i]:
            plain, exponent = factors[i]
            growth = apply(Op.LOG, apply(Op.MAX, apply(Op.ABS, plain), _SMALLEST_FACTOR)) + exponent
            parity = apply(Op.LESS, 0, plain) - apply(Op.LESS, plain, 0)
            image = z[i] + growth
            next_z = apply(Op.WHERE, signs[i], apply(Op.MAX, image, _DEEPEST), z[i])
        smooth.append(image)
        step.next_z.append(next_z)
        step.next_signs.append(signs[i] * parity)
        step.growth.append(growth)
        step.parity.append(parity)
    for k, entry in enumerate(jacobian(smooth)):
        step.jacobian.append(apply(Op.WHERE, signs[k % n], entry, 0) if system.populations[k % n] else entry)
    return step


def dithered_step(system: MapSystem) -> list[Node]:
    """The next z, signs and phase of the dither, which is variable 2 n and lies between 0 and 1."""
    step = solver_step(system)
    phase = variable(2 * system.size)
    next_z = [
        z - _DITHER_OF_LOGARITHM * (1 + phase) if is_population else z * (1 - _DITHER * (1 + phase))
        for z, is_population in zip(step.next_z, system.populations, strict=True)
    ]
    return [*next_z, *step.next_signs, phase + GOLDEN - apply(Op.FLOOR, phase + GOLDEN)]


def _from_logarithms(roots: Sequence[Node], signs: dict[Node, Node]) -> list[Node]:
    """`roots` in the solver's coordinates. `signs` holds the sign of each variable that is a population."""

    def in_terms_of_z(node: Node) -> Node | None:
        if node not in signs:
            return None
        return signs[node] * bounded_exp(node)

    return rewrite(roots, in_terms_of_z)


def _as_exponentials(roots: Sequence[Node], signs: dict[Node, Node]) -> list[tuple[Node, Node]]:
    """Each root as a·exp(b), with exponentials and populations among its factors in b, where they cannot underflow."""
    nodes = ordered(roots)
    values = dict(zip(nodes, _from_logarithms(nodes, signs), strict=True))
    parts: dict[Node, tuple[Node, Node]] = {}
    for node in nodes:
        if node in signs:
            parts[node] = signs[node], node
        elif node.op is Op.EXP:
            parts[node] = ONE, values[node.args[0]]
        elif node.op is Op.NEG:
            plain, exponent = parts[node.args[0]]
            parts[node] = -plain, exponent
        elif node.op in (Op.MUL, Op.DIV):
            (a, b), (c, d) = (parts[arg] for arg in node.args)
            parts[node] = (a * c, b + d) if node.op is Op.MUL else (a / c, b - d)
        else:
            parts[node] = values[node], ZERO
    return [parts[root] for root in roots]
