"""Type names that every package shares."""

from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.float64]
Ints: TypeAlias = NDArray[np.int64]
Bools: TypeAlias = NDArray[np.bool_]
Complexes: TypeAlias = NDArray[np.complex128]
Records: TypeAlias = NDArray[Any]  # a structured array
Triple: TypeAlias = tuple[float, float, float]

# Called with (steps done, steps in all). An exception raised in it cancels the work.
Progress: TypeAlias = Callable[[int, int], None]
