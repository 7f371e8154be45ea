"""The outcomes that kernels report. Result files store these numbers, so none may ever change; 0 means "none"."""

from enum import IntEnum


class EquilibriumType(IntEnum):
    STABLE_NODE = 1
    STABLE_FOCUS = 2
    UNSTABLE_NODE = 3
    UNSTABLE_FOCUS = 4
    SADDLE = 5
    SADDLE_FOCUS = 6
    NON_HYPERBOLIC = 7


class Search(IntEnum):
    """How the search for equilibria ended at a point."""

    EXHAUSTIVE = 1  # every part of the box was excluded or holds a listed equilibrium
    CONTINUUM = 2  # as above, but on faces with a continuum isolated equilibria were only sampled for
    SAMPLED = 3  # the work limit was met, and the rest of the box was sampled with Newton's method
    FORCED = 4  # the rates depend on time, so there is nothing to search for


class AttractorType(IntEnum):
    EQUILIBRIUM = 1
    PERIODIC = 2
    QUASIPERIODIC = 3
    CHAOTIC = 4
    NEUTRAL = 5
    DIVERGENT = 6
    UNRESOLVED = 7


class Reason(IntEnum):
    """Why an orbit is unresolved."""

    TIME_LIMIT = 1
    WORK_LIMIT = 2
    STIFF = 3
    STEP_TOO_LONG = 4
    NOT_FINITE = 5
    NON_HYPERBOLIC = 6
    UNSTABLE_SET = 7
    HETEROCLINIC = 8
    APERIODIC_FORCING = 9


# What each reason means, and the setting that would help.
REMEDIES = {
    Reason.TIME_LIMIT: "it had not settled at max_time; raise or remove [integration] max_time",
    Reason.WORK_LIMIT: "it had not settled within the limit on steps; raise [integration] max_steps",
    Reason.STIFF: "the model is too stiff here for an explicit method, or slides along a jump in its rates; "
    "remove [integration] method and dt, raise max_steps, or smooth the jump",
    Reason.STEP_TOO_LONG: "the step is too long for the model here; lower or remove [integration] dt",
    Reason.NOT_FINITE: "it runs into a point where the rates are not defined, such as 0/0, a pole or the root of a "
    "negative number; check the formulas and the [starts]",
    Reason.NON_HYPERBOLIC: "it creeps towards an equilibrium with an eigenvalue on the imaginary axis, as happens "
    "exactly at a bifurcation; move the point slightly",
    Reason.UNSTABLE_SET: "it stays on an unstable equilibrium or cycle; move the start in [starts] slightly",
    Reason.HETEROCLINIC: "it lingers ever longer at saddles, as near a heteroclinic cycle; "
    "if it should be a very long cycle, raise [integration] max_steps",
    Reason.APERIODIC_FORCING: "the rates depend on t and do not repeat; give [integration] forcing_period if they do",
}


class BifurcationType(IntEnum):
    FOLD = 1
    HOPF = 2
    BRANCH_POINT = 3
    PERIOD_DOUBLING = 4
    CYCLE_FOLD = 5
    TORUS = 6
    HOMOCLINIC = 7
    CUSP = 8
    BOGDANOV_TAKENS = 9
    BAUTIN = 10
    UNIDENTIFIED = 11
    CYCLE_BRANCH_POINT = 12  # two branches of cycles cross: a species invades a cycle, or a symmetry breaks
    FOLD_HOPF = 13
    DOUBLE_HOPF = 14
    CYCLE_CUSP = 15
    RESONANCE_1_1 = 16
    RESONANCE_1_2 = 17
    RESONANCE_1_3 = 18
    RESONANCE_1_4 = 19


class CurveEnd(IntEnum):
    """Why a bifurcation curve stops."""

    EDGE = 1  # of the plane
    POINT = 2  # of codimension two, which is among the bifurcations
    CLOSED = 3
    RANGES = 4  # the solution leaves them
    SHRUNK = 5  # the cycle shrinks into an equilibrium
    JOINED = 6  # it meets the curve of a simpler solution: of half the period, with a symmetry, or without a species
    ENDLESS = 7  # the period grows while the parameters converge
    STALLED = 8  # no step succeeds
    WORK_LIMIT = 9


class Bounds(IntEnum):
    """What a bifurcation curve is the boundary of."""

    ATTRACTOR = 1
    UNSTABLE = 2  # a solution that is unstable on both sides


class Status(IntEnum):
    """How well a bifurcation is located."""

    REFINED = 1  # its defining equations were solved
    BRACKETED = 2  # only the interval that holds it is known


class Criticality(IntEnum):
    SUPERCRITICAL = 1
    SUBCRITICAL = 2
    DEGENERATE = 3


class BranchType(IntEnum):
    EQUILIBRIUM = 1
    CYCLE = 2
