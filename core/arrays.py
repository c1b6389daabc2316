"""Names for the array types."""

from typing import Any, TypeAlias

import numpy as np
from scipy.sparse import csr_array

Array: TypeAlias = np.ndarray[Any, Any]
Matrix: TypeAlias = Array | csr_array
"""A dense array when small, a CSR array when large, or the tiles of a crowded kernel; see `numerics.matrices`."""


def rows_where(mask: Any) -> list[int]:
    return np.flatnonzero(mask).tolist()
