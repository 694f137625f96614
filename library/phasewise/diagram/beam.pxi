# An operation that cannot grow past a given width, and bounds the exact result from one side.
#
# It descends level by level, so it knows the probability of reaching each pair of operand nodes. On each level the
# likeliest pairs go on, and the others end in the greatest (or least) terminal that they could still reach.
# With two terminals it knows each node's probability too. It then keeps the pairs whose ending would lose the most, and
# ends a pair in one of its two nodes where that is a bound: "f and g" is at most f, and "f or g" at least f.
# The probabilities only steer: the result bounds the exact one for any probabilities.

cdef struct Visit:
    double mass
    int32_t next, result, first_step, last_step

cdef struct Step:  # `target` is a visit, or the complement of a finished node
    int32_t cut, target

cdef struct Ranked:
    double loss
    int32_t visit


cdef void select(Ranked* ranked, Py_ssize_t count, Py_ssize_t wanted) noexcept nogil:
    """Hoare's selection: moves the `wanted` entries with the greatest loss to the front, in no order."""
    cdef Py_ssize_t first = 0, last = count - 1, i, j
    cdef double pivot
    while first < last:
        i, j, pivot = first, last, ranked[first + mix(first, last) % (last - first + 1)].loss
        while i <= j:
            while ranked[i].loss > pivot:
                i += 1
            while ranked[j].loss < pivot:
                j -= 1
            if i <= j:
                ranked[i], ranked[j] = ranked[j], ranked[i]
                i += 1
                j -= 1
        if wanted <= j:
            last = j
        elif wanted >= i:
            first = i
        else:
            return


cdef int check_layout(const int32_t[::1] offsets, const int32_t[::1] widths, Py_ssize_t cells) except -1:
    cdef Py_ssize_t level
    if offsets.shape[0] != widths.shape[0]:
        raise ValueError("one offset and one width for each level")
    for level in range(offsets.shape[0]):
        if offsets[level] < 0 or widths[level] < 1 or <int64_t>offsets[level] + widths[level] > cells:
            raise ValueError(f"the cells of level {level} are out of range")
    return 0


@cython.final
cdef class Beam:
    cdef Forest forest
    cdef const double[::1] cells
    cdef const int32_t[::1] offsets, widths
    cdef Interner pairs
    cdef Buffer visits, steps, ranked, expanded, heads, chances
    cdef int64_t collections
    cdef int32_t valued  # the nodes up to here have their entry in `chances`
    cdef int operation
    cdef bint copy_operands
    cdef readonly int64_t work, cut_off

    def __cinit__(self, Forest forest not None, cells, offsets, widths):
        self.forest, self.cells, self.offsets, self.widths = forest, cells, offsets, widths
        check_layout(self.offsets, self.widths, self.cells.shape[0])
        self.visits, self.steps, self.ranked = Buffer(), Buffer(), Buffer()
        self.expanded, self.heads, self.chances = Buffer(), Buffer(), Buffer()

    cdef int arrive(self, int32_t f, int32_t g, double mass, int32_t* target) except -1 nogil:
        if f > g:
            f, g = g, f
        cdef int32_t done = self.forest.settled(self.operation, f, g)
        if done >= 0 and (done < self.forest.terminals or not self.copy_operands):
            target[0] = ~done
            return 0
        cdef size_t known = self.pairs.count
        cdef int32_t visit = self.pairs.intern_pair(f, g)
        cdef Visit* visits = <Visit*>self.visits.reserve(self.pairs.count * sizeof(Visit))
        cdef int32_t* heads = <int32_t*>self.heads.data
        cdef int32_t level = min(self.forest.nodes[f].level, self.forest.nodes[g].level)
        if self.pairs.count > known:
            if level >= self.widths.shape[0]:
                raise ValueError("the diagram has more levels than are given")
            visits[visit] = Visit(0.0, heads[level], -1, 0, 0)
            heads[level] = visit
        visits[visit].mass += mass
        target[0] = visit
        return 0

    cdef int32_t expand(self, int32_t visit, int32_t level, int32_t step) except -1 nogil:
        """Follows the two chains of `level` side by side, and returns the next free step."""
        cdef const Node* nodes = self.forest.nodes
        cdef int32_t f = self.pairs.keys[2 * visit], g = self.pairs.keys[2 * visit + 1]
        cdef int32_t f_cut, g_cut, cut = 0, cell = 0, target = 0
        cdef double mass = (<Visit*>self.visits.data)[visit].mass, weight
        (<Visit*>self.visits.data)[visit].first_step = step
        while cut != INT32_MAX:
            f_cut = nodes[f].cut if nodes[f].level == level else INT32_MAX
            g_cut = nodes[g].cut if nodes[g].level == level else INT32_MAX
            cut = min(f_cut, g_cut)
            weight = 0
            while cell <= cut and cell < self.widths[level]:
                weight += self.cells[self.offsets[level] + cell]
                cell += 1
            self.arrive(
                f if f_cut == INT32_MAX else nodes[f].high, g if g_cut == INT32_MAX else nodes[g].high,
                mass * weight, &target,
            )
            (<Step*>self.steps.reserve((step + 1) * sizeof(Step)))[step] = Step(cut, target)
            step += 1
            if cut != INT32_MAX:
                f = nodes[f].low if f_cut == cut else f
                g = nodes[g].low if g_cut == cut else g
        (<Visit*>self.visits.data)[visit].last_step = step - 1
        return step

    cdef int value_nodes(self) except -1 nogil:
        """Brings each node's probability of the terminal 1 up to date."""
        cdef double* chances = <double*>self.chances.reserve(self.forest.count * sizeof(double))
        cdef const Node* nodes = self.forest.nodes
        cdef int32_t i, cell, level, beyond
        cdef double weight
        if self.collections != self.forest.collections or not self.valued:
            chances[0], chances[1], self.valued, self.collections = 0, 1, 2, self.forest.collections
        for i in range(self.valued, self.forest.count):
            level, weight = nodes[i].level, 0
            if level >= self.widths.shape[0]:
                raise ValueError("the diagram has more levels than are given")
            for cell in range(min(nodes[i].cut + 1, self.widths[level])):
                weight += self.cells[self.offsets[level] + cell]
            beyond = nodes[nodes[i].low].high if nodes[nodes[i].low].level == level else nodes[i].low
            chances[i] = chances[nodes[i].low] + weight * (chances[nodes[i].high] - chances[beyond])
        self.valued = self.forest.count
        return 0

    cdef inline bint ends_in_operand(self, size_t width, bint upper) noexcept nogil:
        return (
            self.forest.terminals == 2 and width > 1 and not self.copy_operands and upper == (self.operation == OP_MIN)
        )

    cdef inline double loss(self, int32_t visit, size_t width, bint upper) noexcept nogil:
        """About how much probability is given up by ending the visit here."""
        cdef double mass = (<Visit*>self.visits.data)[visit].mass
        if self.forest.terminals != 2:
            return mass
        cdef double f = (<double*>self.chances.data)[self.pairs.keys[2 * visit]]
        cdef double g = (<double*>self.chances.data)[self.pairs.keys[2 * visit + 1]]
        if self.ends_in_operand(width, upper):
            return mass * min(f, g) * (1 - max(f, g))
        return mass * (1 - max(f, g) if upper else min(f, g) if self.operation == OP_MIN else max(f, g))

    cdef inline int32_t ending(self, int32_t visit, size_t width, bint upper) noexcept nogil:
        cdef int32_t f = self.pairs.keys[2 * visit], g = self.pairs.keys[2 * visit + 1]
        cdef const double* chances = <double*>self.chances.data
        if self.ends_in_operand(width, upper):
            return f if (chances[f] < chances[g]) == upper else g
        f = self.forest.reach[f].greatest if upper else self.forest.reach[f].least
        g = self.forest.reach[g].greatest if upper else self.forest.reach[g].least
        return self.forest.settled(self.operation, min(f, g), max(f, g))

    cdef int32_t descend(self, size_t width, bint upper) except -1 nogil:
        """Returns how many visits were expanded; `expanded` lists each with its level, from the top down."""
        cdef int32_t level, visit, step = 0, total = 0
        cdef size_t count, i
        cdef Ranked* ranked = NULL
        for level in range(self.widths.shape[0]):
            count = 0
            visit = (<int32_t*>self.heads.data)[level]
            while visit >= 0:
                ranked = <Ranked*>self.ranked.reserve((count + 1) * sizeof(Ranked))
                ranked[count] = Ranked(0, visit)
                count += 1
                visit = (<Visit*>self.visits.data)[visit].next
            if count > width:
                for i in range(count):
                    ranked[i].loss = self.loss(ranked[i].visit, width, upper)
                select(ranked, count, width)
                self.cut_off += count - width
            for i in range(count):
                visit = ranked[i].visit
                if i < width:
                    step = self.expand(visit, level, step)
                    (<Step*>self.expanded.reserve((total + 1) * sizeof(Step)))[total] = Step(level, visit)
                    total += 1
                else:
                    (<Visit*>self.visits.data)[visit].result = self.ending(visit, width, upper)
        self.work += step
        return total

    cdef inline int32_t result_of(self, int32_t target) noexcept nogil:
        return ~target if target < 0 else (<Visit*>self.visits.data)[target].result

    cdef int32_t run(self, int32_t f, int32_t g, size_t width, bint upper) except -1:
        cdef int32_t root = 0, i, step, result
        cdef Visit* visit
        cdef Step* steps
        cdef Step entry
        self.forest.check(f)
        self.forest.check(g)
        self.pairs = Interner(2, 64)
        with nogil:
            if self.forest.terminals == 2:
                self.value_nodes()
            memset(self.heads.reserve(self.widths.shape[0] * sizeof(int32_t)), 0xFF, self.widths.shape[0] * sizeof(int32_t))
            self.arrive(f, g, 1.0, &root)
            i = self.descend(width, upper)
            steps = <Step*>self.steps.data
            while i:
                i -= 1
                entry = (<Step*>self.expanded.data)[i]
                visit = <Visit*>self.visits.data + entry.target
                result = self.result_of(steps[visit.last_step].target)
                for step in range(visit.last_step - 1, visit.first_step - 1, -1):
                    result = self.forest.make(entry.cut, steps[step].cut, self.result_of(steps[step].target), result)
                visit.result = result
        return self.result_of(root)

    def apply(self, int operation, int32_t f, int32_t g, size_t width, bint upper):
        if operation not in (OP_MAX, OP_MIN, OP_SUM):
            raise ValueError("only a monotone operation has one-sided bounds")
        self.operation, self.copy_operands = operation, False
        return self.run(f, g, width, upper)

    def narrow(self, int32_t f, size_t width, bint upper):
        self.operation, self.copy_operands = OP_MAX, True
        return self.run(0, f, width, upper)
