# cython: boundscheck=False, wraparound=False, cdivision=True, initializedcheck=False
"""The compiled kernel: phase-aware decision diagrams, and the linear pass that quantifies them.

A variable takes one of a row of *cells*: failed at the start, in phase 1, in phase 2, ..., never. One with modes has
such a row for each mode, end to end. A node asks "is the cell at most `cut`?", and the nodes of one variable follow
each other along their low branches with rising cuts. That is Zang, Sun and Trivedi's phase-dependent operation, with
modes that exclude each other for free. Terminals are small integers, so one diagram can tell many outcomes apart.

Nothing here recurses, long loops release the GIL, and every index that comes from outside is checked once, on entry.
The parts are included, not imported, so that the C compiler can inline across them.
"""

from libc.math cimport exp, expm1, log1p, pow
from libc.stdint cimport INT32_MAX, int32_t, int64_t, uint8_t, uint16_t, uint32_t, uint64_t
from libc.stdlib cimport calloc, free, malloc, qsort, realloc
from libc.string cimport memcpy, memset


class _NumpyOnDemand:
    """Stands for numpy until its first use. A fault tree of plain probabilities is done before numpy would load."""

    def __getattr__(self, name):
        global np
        import numpy as np

        return getattr(np, name)


np = _NumpyOnDemand()

include "storage.pxi"
include "forest.pxi"
include "beam.pxi"
include "chances.pxi"
include "placement.pxi"
include "program.pxi"
include "cells.pxi"
include "hazards.pxi"
include "layers.pxi"
include "contrast.pxi"
