"""The QR decomposition of a few vectors."""

import math

from sweep_kernels.arrays import Floats
from sweep_kernels.compiler.jit import inner
from sweep_kernels.numerics.vectors import dot


@inner
def orthonormalise(vectors: Floats, count: int, triangle: Floats) -> None:
    """Modified Gram-Schmidt on the first `count` rows of `vectors`.

    `triangle` gets the upper triangular R: old row a is the sum over b of R[b, a] times new row b.
    """
    for a in range(count):
        vector = vectors[a]
        for b in range(a):
            overlap = dot(vector, vectors[b])
            for i in range(len(vector)):
                vector[i] -= overlap * vectors[b, i]
            triangle[b, a] = overlap
            triangle[a, b] = 0.0
        length = math.sqrt(dot(vector, vector))
        for i in range(len(vector)):
            vector[i] /= length
        triangle[a, a] = length
