# Diagrams in the form that suits reordering: one immutable table for each level, and no edge that skips a level.
#
# Swapping two neighbours then touches those two tables alone, and taking a move back is free.

@cython.final
cdef class Layer:
    """For each of `count` nodes and each of the variable's `arity` cells, a node of the next layer."""

    cdef Buffer table
    cdef readonly Py_ssize_t count, arity, size

    cdef int32_t* allocate(self, Py_ssize_t count, Py_ssize_t arity) except NULL:
        self.table, self.count, self.arity = Buffer(), count, arity
        return <int32_t*>self.table.reserve(count * arity * sizeof(int32_t))

    cdef void measure(self) noexcept nogil:
        """Each change of target along a row is one node of the reduced diagram, if no two chains share a tail."""
        cdef const int32_t* row = <const int32_t*>self.table.data
        cdef Py_ssize_t node, cell
        for node in range(self.count):
            for cell in range(1, self.arity):
                self.size += row[cell] != row[cell - 1]
            row += self.arity


def layers_of(Forest forest not None, roots, const int32_t[::1] levels, const int32_t[::1] widths, int64_t entry_limit):
    cdef Interner here = Interner(1), below
    cdef Layer layer
    cdef int32_t* table
    cdef int32_t node, cell, target
    cdef Py_ssize_t i, row
    if levels.shape[0] != widths.shape[0] or min(widths, default=1) < 1:
        raise ValueError("one positive width for each level")
    for node in roots:
        forest.check(node)
        here.intern(&node)
    layers = []
    for i in range(levels.shape[0]):
        entry_limit -= here.count * widths[i]
        if entry_limit < 0:
            too_large()
        below, layer = Interner(1, here.count), Layer()
        table = layer.allocate(here.count, widths[i])
        with nogil:
            for row in range(layer.count):
                for cell in range(widths[i]):
                    target = forest.branch(here.keys[row], levels[i], cell)
                    table[row * layer.arity + cell] = below.intern(&target)
            layer.measure()
        layers.append(layer)
        here = below
    return layers


def swap(Layer upper not None, Layer lower not None):
    cdef Layer raised = Layer(), lowered = Layer()
    cdef Interner rows = Interner(upper.arity, lower.count)
    cdef Buffer buffer = Buffer()
    cdef Py_ssize_t a = upper.arity, b = lower.arity, node, x, y
    if a == 0 or b == 0:
        raise ValueError("an empty layer")
    cdef int32_t* key = <int32_t*>buffer.reserve(a * sizeof(int32_t))
    cdef int32_t* out = raised.allocate(upper.count, b)
    cdef const int32_t* first = <const int32_t*>upper.table.data
    cdef const int32_t* second = <const int32_t*>lower.table.data
    cdef int32_t differs, target
    for x in range(upper.count * a):
        if first[x] >= lower.count:
            raise ValueError("the layers are not neighbours")
    with nogil:
        for node in range(upper.count):
            for y in range(b):
                differs = y == 0
                for x in range(a):
                    target = second[first[node * a + x] * b + y]
                    differs |= target != key[x]
                    key[x] = target
                out[node * b + y] = rows.intern(key) if differs else out[node * b + y - 1]
    memcpy(lowered.allocate(rows.count, a), rows.keys, rows.count * a * sizeof(int32_t))
    raised.measure()
    lowered.measure()
    return raised, lowered
