"""The tests that rest on the Lyapunov spectrum."""

from sweep_kernels.arrays import Ints
from sweep_kernels.attractors.evidence.lyapunov.irregular import release_follower, review_irregular
from sweep_kernels.attractors.orbits import Batch, Group
from sweep_kernels.compiler.jit import entry


@entry
def review_by_spectrum(group: Group, batch: Batch) -> None:
    """Is the orbit chaotic, on a torus, or neutral?"""
    for k in batch.orbits:
        review_irregular(group, batch.select(group, k))


@entry
def release_followers(group: Group, followers: Ints) -> None:
    for k in followers:
        release_follower(group, group.select(k))
