"""Names for the array types that signatures use."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

ComplexArray = NDArray[np.complex128]
FloatArray = NDArray[np.float64]
IndexArray = NDArray[np.intp]
BoolArray = NDArray[np.bool_]
Samples = NDArray[np.complex64]
Channels = Sequence[Samples] | Samples  # one 1-D array a channel, or one (M, N) array
