"""Keeps the daemon's memory small, and its collector out of the way of decisions."""

import contextlib
import ctypes
import gc


def freeze_heap() -> None:
    """Takes all that exists now to be there for good, so that the collector never pauses a decision to walk it."""
    gc.freeze()
    gc.enable()


def return_free_memory() -> None:
    """Gives the system what joins have freed, which glibc would keep. With another C library it does nothing."""
    with contextlib.suppress(AttributeError, OSError):
        ctypes.CDLL(None).malloc_trim(0)
