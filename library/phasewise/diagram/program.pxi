# A finished diagram as flat arrays, quantified in one pass.
#
# Probability flows from the root to the terminals. An edge carries the probability of a run of cells, which is a sum
# of those cells, so every result is a sum of products: nothing is ever subtracted.

cdef struct Edge:
    int32_t source, target, run


@cython.final
cdef class Program:
    """Immutable, so any number of threads may evaluate it."""

    cdef Buffer edges, runs
    cdef int32_t root, places, run_count
    cdef readonly int32_t terminals, cells
    cdef readonly int64_t edge_count

    def __cinit__(
        self, Forest forest not None, int32_t root, const int32_t[::1] offsets, const int32_t[::1] widths, int32_t cells,
        int64_t edge_limit=1LL << 62,
    ):
        cdef Buffer buffer = Buffer()
        cdef Interner runs = Interner(2, 256)
        cdef int32_t* place = forest.marked(buffer, (root,), False)
        cdef int32_t i, node, level, first, last, target
        check_layout(offsets, widths, cells)
        self.edges, self.runs = Buffer(), Buffer()
        self.terminals = self.places = forest.terminals
        self.cells = cells
        with nogil:
            for i in range(forest.terminals):
                place[i] = i
            for i in range(forest.terminals, root + 1):
                if not place[i]:
                    continue
                place[i] = self.places
                self.places += 1
                node, level, first = i, forest.nodes[i].level, 0
                if level >= widths.shape[0]:
                    raise ValueError("the diagram has more levels than are given")
                while first < widths[level]:
                    last, target = widths[level] - 1, node
                    if forest.nodes[node].level == level:
                        last, target = min(last, forest.nodes[node].cut), forest.nodes[node].high
                        node = forest.nodes[node].low
                    (<Edge*>self.edges.reserve((self.edge_count + 1) * sizeof(Edge)))[self.edge_count] = Edge(
                        place[i], place[target], runs.intern_pair(offsets[level] + first, offsets[level] + last + 1)
                    )
                    self.edge_count += 1
                    first = last + 1
                if self.edge_count > edge_limit:
                    too_large()
            self.root = place[root]
            self.run_count = runs.count
            memcpy(self.runs.reserve(2 * runs.count * sizeof(int32_t)), runs.keys, 2 * runs.count * sizeof(int32_t))
            resize(&self.edges.data, self.edge_count * sizeof(Edge))
            self.edges.size = self.edge_count * sizeof(Edge)

    cdef inline size_t scratch_size(self) noexcept nogil:
        return (<size_t>self.places + self.run_count) * sizeof(double)

    cdef void flow(self, const double* cells, double* mass) noexcept nogil:
        """Fills `mass`, a scratch area: each place's probability, terminals first, and then each run's."""
        cdef double* weights = mass + self.places
        cdef const int32_t* runs = <const int32_t*>self.runs.data
        cdef const Edge* edges = <const Edge*>self.edges.data
        cdef int64_t i
        cdef int32_t cell
        cdef double total
        for i in range(self.run_count):
            total = 0
            for cell in range(runs[2 * i], runs[2 * i + 1]):
                total += cells[cell]
            weights[i] = total
        memset(mass, 0, self.places * sizeof(double))
        mass[self.root] = 1
        for i in range(self.edge_count - 1, -1, -1):
            mass[edges[i].target] += mass[edges[i].source] * weights[edges[i].run]

    cdef void flow_back(self, const double* mass, const double* payoffs, double* worth, double* out) noexcept nogil:
        """After `flow`, adds the derivative of the expected payoff by each cell to `out`. `worth` is a scratch area."""
        cdef const int32_t* runs = <const int32_t*>self.runs.data
        cdef const Edge* edges = <const Edge*>self.edges.data
        cdef int64_t i
        cdef int32_t cell
        memset(worth, 0, self.scratch_size())
        memcpy(worth, payoffs, self.terminals * sizeof(double))
        for i in range(self.edge_count):
            worth[edges[i].source] += mass[self.places + edges[i].run] * worth[edges[i].target]
            worth[self.places + edges[i].run] += mass[edges[i].source] * worth[edges[i].target]
        for i in range(self.run_count):
            for cell in range(runs[2 * i], runs[2 * i + 1]):
                out[cell] += worth[self.places + i]

    cdef int check(self, Py_ssize_t cells) except -1:
        if cells != self.cells:
            raise ValueError(f"{cells} cells for a program of {self.cells}")
        return 0

    def outcomes(self, const double[::1] cells):
        cdef Buffer scratch = Buffer()
        cdef double* mass = <double*>scratch.reserve(self.scratch_size())
        self.check(cells.shape[0])
        if self.edge_count < 200_000:
            # Getting the GIL back from a busy thread can take longer than this whole pass.
            self.flow(&cells[0], mass)
        else:
            with nogil:
                self.flow(&cells[0], mass)
        return [mass[i] for i in range(self.terminals)]

    def outcomes_of_each(self, const double[:, ::1] batch):
        cdef Buffer scratch = Buffer()
        cdef double* mass = <double*>scratch.reserve(self.scratch_size())
        cdef Py_ssize_t row
        self.check(batch.shape[1])
        result = np.empty((batch.shape[0], self.terminals))
        cdef double[:, ::1] out = result
        with nogil:
            for row in range(batch.shape[0]):
                self.flow(&batch[row, 0], mass)
                memcpy(&out[row, 0], mass, self.terminals * sizeof(double))
        return result

    def gradient(self, const double[::1] cells, const double[::1] payoffs):
        cdef Buffer scratch = Buffer(), backward = Buffer()
        cdef double* mass = <double*>scratch.reserve(self.scratch_size())
        cdef double* worth = <double*>backward.reserve(self.scratch_size())
        self.check(cells.shape[0])
        if payoffs.shape[0] != self.terminals:
            raise ValueError("one payoff for each terminal")
        result = np.zeros(self.cells)
        cdef double[::1] out = result
        with nogil:
            self.flow(&cells[0], mass)
            self.flow_back(mass, &payoffs[0], worth, &out[0])
        return result
