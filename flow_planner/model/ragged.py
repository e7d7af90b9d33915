"""Groups of different sizes, laid end to end in one array."""

from typing import Any

import numpy as np


def ragged(sizes: Any) -> tuple[Any, Any]:
    """Number the entries of consecutive groups of these sizes: return each one's group and its place in it."""
    groups = np.repeat(np.arange(len(sizes)), sizes)
    return groups, np.arange(len(groups)) - (np.cumsum(sizes) - sizes)[groups]
