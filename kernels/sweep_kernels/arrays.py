"""Names for the array types in signatures."""

from typing import Annotated, Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
# `structs.blank` gives a field of these types the shape (n,) or (n, n).
Vector = Annotated[Floats, "vector"]
Matrix = Annotated[Floats, "matrix"]
# One element of a structured array, and such an array. Compiled code reads the fields as attributes.
Record = Any
Records = Any
