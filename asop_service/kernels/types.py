"""Type names used in kernel signatures."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[np.float64]
Vector: TypeAlias = tuple[float, float, float]
# One element of a structured array. Kernels reach its fields as attributes, which no static type describes.
Record: TypeAlias = Any
