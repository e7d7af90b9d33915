"""Excluding long-lived objects from garbage collection."""

import contextlib
import gc
from collections.abc import Iterator


@contextlib.contextmanager
def frozen_for_gc() -> Iterator[None]:
    """Exclude all that the block loads from garbage collection, which would take a fifth of a node's start-up."""
    gc.disable()
    try:
        yield
    finally:
        gc.freeze()
        gc.enable()
