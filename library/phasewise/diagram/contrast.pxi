# The chance that an outcome comes about with a variable in one cell, and not with it in a later one.
#
# Andrews (2008), eq. 48, takes a consensus branch from each node's high branch. Here the same quantity comes from a walk
# over pairs of branches, which builds no diagram and subtracts nothing.

cdef struct PairFrame:
    int32_t number, f, g, cell
    int64_t f_edge, g_edge
    double total, weight


@cython.final
cdef class Contrast:
    """One terminal of a program, at one table of cells. Use it from one thread."""

    cdef Program program
    cdef Buffer buffers, places, frames, values
    cdef Interner pairs
    cdef const double[::1] cells
    cdef const Edge* edges
    cdef const int32_t* runs
    cdef double* mass
    cdef double* weights
    cdef double* hit  # by place, the chance of ending at the terminal
    cdef double* miss
    cdef int64_t* first_edge
    cdef int64_t* level
    cdef int64_t pair_limit
    cdef bint nested

    def __cinit__(self, Program program not None, const double[::1] cells, const int32_t[::1] offsets, int32_t terminal):
        cdef Buffer by_cell = Buffer()
        cdef int64_t i, count = program.places
        cdef Edge edge
        program.check(cells.shape[0])
        if not 0 <= terminal < program.terminals:
            raise ValueError("no such terminal")
        cdef int32_t* levels = <int32_t*>by_cell.zeros(program.cells * sizeof(int32_t))
        for i in range(offsets.shape[0]):
            if not 0 <= offsets[i] < program.cells:
                raise ValueError(f"level {i} lies outside the cells")
            levels[offsets[i]] = i + 1
        self.program, self.cells = program, cells
        self.edges, self.runs = <const Edge*>program.edges.data, <const int32_t*>program.runs.data
        self.buffers, self.places, self.frames, self.values = Buffer(), Buffer(), Buffer(), Buffer()
        self.hit = <double*>self.buffers.zeros(2 * count * sizeof(double) + program.scratch_size())
        self.miss, self.mass, self.weights = self.hit + count, self.hit + 2 * count, self.hit + 3 * count
        self.level = <int64_t*>self.places.zeros((2 * count + 1) * sizeof(int64_t))
        self.first_edge = self.level + count
        with nogil:
            program.flow(&cells[0], self.mass)
            for i in range(program.terminals):
                self.hit[i], self.miss[i], self.level[i] = i == terminal, i != terminal, INT32_MAX
            for i in range(program.edge_count):
                edge = self.edges[i]
                if not self.level[edge.source]:
                    self.level[edge.source], self.first_edge[edge.source] = levels[self.runs[2 * edge.run]], i
                if not 0 < self.level[edge.source] < self.level[edge.target]:
                    raise ValueError("the program was made for other levels")
                self.hit[edge.source] += self.weights[edge.run] * self.hit[edge.target]
                self.miss[edge.source] += self.weights[edge.run] * self.miss[edge.target]
            self.first_edge[count] = program.edge_count

    cdef inline double settled(self, int32_t f, int32_t g) noexcept nogil:
        """The chance that f hits and g misses where it needs no descent, else -1. A terminal never needs one."""
        if f == g or self.hit[f] == 0 or self.miss[g] == 0:
            return 0
        if self.hit[g] == 0:
            return self.hit[f]
        if self.miss[f] == 0:
            return self.miss[g]
        if f < self.program.terminals or g < self.program.terminals:
            return self.hit[f] * self.miss[g]
        if self.nested:
            return max(self.hit[f] - self.hit[g] if self.hit[f] < self.miss[g] else self.miss[g] - self.miss[f], 0)
        return -1

    cdef inline bint next_branch(self, PairFrame* top, int32_t* f, int32_t* g) noexcept nogil:
        """Moves on to the next run of cells in which both keep to one branch. False after the last."""
        cdef bint in_f = self.level[top.f] <= self.level[top.g], in_g = self.level[top.g] <= self.level[top.f]
        cdef int32_t f_stop = INT32_MAX, g_stop = INT32_MAX, stop
        if top.f_edge == self.first_edge[top.f + 1] or top.g_edge == self.first_edge[top.g + 1]:
            return False
        f[0], g[0] = top.f, top.g
        if in_f:
            f[0], f_stop = self.edges[top.f_edge].target, self.runs[2 * self.edges[top.f_edge].run + 1]
        if in_g:
            g[0], g_stop = self.edges[top.g_edge].target, self.runs[2 * self.edges[top.g_edge].run + 1]
        stop = min(f_stop, g_stop)
        if in_f and in_g:
            top.weight = 0
            while top.cell < stop:
                top.weight += self.cells[top.cell]
                top.cell += 1
        else:
            top.weight = self.weights[self.edges[top.f_edge if in_f else top.g_edge].run]
        top.f_edge += f_stop == stop
        top.g_edge += g_stop == stop
        return True

    cdef double only_first(self, int32_t f, int32_t g) except -1 nogil:
        cdef PairFrame* top
        cdef size_t depth = 0, known
        cdef int32_t number
        cdef double result
        while True:
            result = self.settled(f, g)
            if result < 0:
                known = self.pairs.count
                number = self.pairs.intern_pair(f, g)
                if <size_t>number < known:
                    result = (<double*>self.values.data)[number]
                else:
                    if number >= self.pair_limit:
                        too_large()
                    self.values.reserve((known + 1) * sizeof(double))
                    (<PairFrame*>self.frames.reserve((depth + 1) * sizeof(PairFrame)))[depth] = PairFrame(
                        number, f, g, self.runs[2 * self.edges[self.first_edge[f]].run],
                        self.first_edge[f], self.first_edge[g], 0, 0,
                    )
                    depth += 1
                    result = 0
            while depth:
                top = <PairFrame*>self.frames.data + depth - 1
                top.total += top.weight * result
                if not self.next_branch(top, &f, &g):
                    result = (<double*>self.values.data)[top.number] = top.total
                    depth -= 1
                elif top.weight > 0:
                    break
            if not depth:
                return result

    def table(self, const int32_t[::1] depths, int64_t pair_limit, bint nested=False):
        cdef Buffer by_run = Buffer(), sums = Buffer()
        cdef Interner spans = Interner(3, 256)
        cdef int32_t* reach = <int32_t*>by_run.zeros(self.program.run_count * sizeof(int32_t))
        cdef int32_t key[3]
        cdef const int32_t* span
        cdef int32_t place, run, cell, other, number, deepest = 1
        cdef int64_t early, late, last
        cdef size_t known, i
        cdef double* totals
        self.program.check(depths.shape[0])
        for run in range(self.program.run_count):
            for cell in range(self.runs[2 * run], self.runs[2 * run + 1]):
                reach[run] = max(reach[run], depths[cell])
        for cell in range(depths.shape[0]):
            deepest = max(deepest, depths[cell])
        result = np.zeros((self.program.cells, deepest))
        cdef double[:, ::1] out = result
        self.pairs, self.pair_limit, self.nested = Interner(2, 1024), min(pair_limit, 1 << 30), nested
        with nogil:
            for place in range(self.program.terminals, self.program.places):
                if self.mass[place] == 0:
                    continue
                last = self.first_edge[place + 1] - 1
                key[2] = self.runs[2 * self.edges[last].run + 1]
                for early in range(self.first_edge[place], last):
                    key[0] = self.edges[early].run
                    for late in range(last, early, -1):
                        key[1] = self.edges[late].run
                        if key[2] - self.runs[2 * key[1] + 1] >= reach[key[0]]:
                            break
                        known = spans.count
                        number = spans.intern(key)
                        totals = <double*>sums.reserve(spans.count * sizeof(double))
                        if <size_t>number == known:
                            totals[number] = 0
                        totals[number] += self.mass[place] * self.only_first(
                            self.edges[early].target, self.edges[late].target
                        )
            for i in range(spans.count):
                span = spans.keys + 3 * i
                for cell in range(self.runs[2 * span[0]], self.runs[2 * span[0] + 1]):
                    for other in range(self.runs[2 * span[1]], self.runs[2 * span[1] + 1]):
                        if span[2] - 1 - other < depths[cell]:
                            out[cell, span[2] - 1 - other] += (<double*>sums.data)[i]
        return result
