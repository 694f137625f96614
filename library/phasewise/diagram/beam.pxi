# An operation that cannot grow past a given width, and bounds the exact result from one side.
#
# It descends level by level, so it knows the probability of reaching each pair of operand nodes. On each level the
# likeliest pairs go on, and the others end in the greatest (or least) terminal that they could still reach. The
# probabilities only steer: the result bounds the exact one for any probabilities.

cdef struct Visit:
    double mass
    int32_t next, result, first_step, last_step

cdef struct Step:  # `target` is a visit, or the complement of a finished node
    int32_t cut, target

cdef struct Ranked:
    double mass
    int32_t visit


cdef int likelier_first(const void* left, const void* right) noexcept nogil:
    cdef const Ranked* a = <const Ranked*>left
    cdef const Ranked* b = <const Ranked*>right
    return -1 if a.mass > b.mass else 1 if a.mass < b.mass else a.visit - b.visit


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
    cdef Buffer visits, steps, ranked, expanded, heads
    cdef int operation
    cdef bint copy_operands
    cdef readonly int64_t work, cut_off

    def __cinit__(self, Forest forest not None, cells, offsets, widths):
        self.forest, self.cells, self.offsets, self.widths = forest, cells, offsets, widths
        check_layout(self.offsets, self.widths, self.cells.shape[0])
        self.visits, self.steps, self.ranked = Buffer(), Buffer(), Buffer()
        self.expanded, self.heads = Buffer(), Buffer()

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

    cdef int32_t descend(self, size_t width, bint upper) except -1 nogil:
        """Returns how many visits were expanded; `expanded` lists each with its level, from the top down."""
        cdef int32_t level, visit, step = 0, total = 0
        cdef size_t count, i
        cdef Ranked* ranked = NULL
        cdef Reach a, b
        for level in range(self.widths.shape[0]):
            count = 0
            visit = (<int32_t*>self.heads.data)[level]
            while visit >= 0:
                ranked = <Ranked*>self.ranked.reserve((count + 1) * sizeof(Ranked))
                ranked[count] = Ranked((<Visit*>self.visits.data)[visit].mass, visit)
                count += 1
                visit = (<Visit*>self.visits.data)[visit].next
            if count > width:
                qsort(ranked, count, sizeof(Ranked), likelier_first)
                self.cut_off += count - width
            for i in range(count):
                visit = ranked[i].visit
                if i < width:
                    step = self.expand(visit, level, step)
                    (<Step*>self.expanded.reserve((total + 1) * sizeof(Step)))[total] = Step(level, visit)
                    total += 1
                else:
                    a, b = self.forest.reach[self.pairs.keys[2 * visit]], self.forest.reach[self.pairs.keys[2 * visit + 1]]
                    if upper:
                        a.least, b.least = a.greatest, b.greatest
                    (<Visit*>self.visits.data)[visit].result = self.forest.settled(
                        self.operation, min(a.least, b.least), max(a.least, b.least)
                    )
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
