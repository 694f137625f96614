# Places the vertices of a hypergraph in a row, so that few of its nets cross any gap.
#
# What crosses a gap is what a diagram must remember there, so such a row makes a good variable order.

cdef struct Pull:
    double position
    int32_t vertex


cdef int leftmost_first(const void* left, const void* right) noexcept nogil:
    cdef const Pull* a = <const Pull*>left
    cdef const Pull* b = <const Pull*>right
    return -1 if a.position < b.position else 1 if a.position > b.position else a.vertex - b.vertex


@cython.final
cdef class Placement:
    """The row, and the nets both ways: net k has `pins[starts[k]:starts[k + 1]]`, and so a vertex has its `nets`."""

    cdef list buffers
    cdef int32_t count, net_count
    cdef int32_t* row
    cdef int32_t* position
    cdef int32_t* pins
    cdef int32_t* starts
    cdef int32_t* nets
    cdef int32_t* first_net

    def __cinit__(self, nets, order):
        cdef int32_t vertex, net, pin = 0
        nets = [list(dict.fromkeys(members)) for members in nets]
        self.buffers, self.count, self.net_count = [], len(order), len(nets)
        if sorted(order) != list(range(self.count)):
            raise ValueError("the order must have each vertex once")
        total = sum(map(len, nets))
        self.row, self.position, self.first_net = self.ints(self.count), self.ints(self.count), self.ints(self.count + 2)
        self.pins, self.nets, self.starts = self.ints(total), self.ints(total), self.ints(self.net_count + 1)
        for vertex in range(self.count):
            self.row[vertex] = order[vertex]
            self.position[self.row[vertex]] = vertex
        for net in range(self.net_count):
            if not nets[net]:
                raise ValueError("an empty net")
            for vertex in nets[net]:
                if not 0 <= vertex < self.count:
                    raise ValueError(f"no vertex {vertex}")
                self.pins[pin] = vertex
                self.first_net[vertex + 2] += 1
                pin += 1
            self.starts[net + 1] = pin
        for vertex in range(self.count):
            self.first_net[vertex + 2] += self.first_net[vertex + 1]
        for net in range(self.net_count):
            for pin in range(self.starts[net], self.starts[net + 1]):
                self.nets[self.first_net[self.pins[pin] + 1]] = net
                self.first_net[self.pins[pin] + 1] += 1

    cdef void* block(self, size_t size) except NULL:
        cdef Buffer buffer = Buffer()
        self.buffers.append(buffer)
        return buffer.zeros(size)

    cdef int32_t* ints(self, int32_t count) except NULL:
        return <int32_t*>self.block(count * sizeof(int32_t))

    cdef list order(self):
        return [self.row[i] for i in range(self.count)]

    cdef void centre(self, double* centres, Pull* pulls) noexcept nogil:
        cdef int32_t net, pin, vertex
        cdef double total
        for net in range(self.net_count):
            total = 0
            for pin in range(self.starts[net], self.starts[net + 1]):
                total += self.position[self.pins[pin]]
            centres[net] = total / (self.starts[net + 1] - self.starts[net])
        for vertex in range(self.count):
            total = 0
            for pin in range(self.first_net[vertex], self.first_net[vertex + 1]):
                total += centres[self.nets[pin]]
            pulls[vertex] = Pull(total / max(self.first_net[vertex + 1] - self.first_net[vertex], 1), vertex)
        qsort(pulls, self.count, sizeof(Pull), leftmost_first)
        for vertex in range(self.count):
            self.row[vertex] = pulls[vertex].vertex
            self.position[pulls[vertex].vertex] = vertex

    cdef void count_crossings(self, int32_t vertex, int32_t* change, int32_t sign) noexcept nogil:
        """Adds the vertex's nets to `change`, whose running sum is the number of nets across the gap after a place."""
        cdef int32_t i, pin, first, last
        for i in range(self.first_net[vertex], self.first_net[vertex + 1]):
            first, last = self.count, 0
            for pin in range(self.starts[self.nets[i]], self.starts[self.nets[i] + 1]):
                first, last = min(first, self.position[self.pins[pin]]), max(last, self.position[self.pins[pin]])
            change[first] += sign
            change[last] -= sign

    cdef void move(self, int32_t vertex, int32_t* change, int32_t* ends, double* left, const double* costs) noexcept nogil:
        """Takes the vertex out, and puts it back at the gap where the whole row costs least."""
        cdef int32_t i, pin, first, last, home = self.position[vertex], best = home, place, crossing = 0
        cdef int32_t* begins = ends + self.count
        cdef double right = 0, least = -1
        self.count_crossings(vertex, change, -1)
        for place in range(home, self.count - 1):
            self.row[place], change[place] = self.row[place + 1], change[place + 1]
            self.position[self.row[place]] = place
        memset(ends, 0, 2 * self.count * sizeof(int32_t))
        for i in range(self.first_net[vertex], self.first_net[vertex + 1]):
            first, last = self.count, -1
            for pin in range(self.starts[self.nets[i]], self.starts[self.nets[i] + 1]):
                if self.pins[pin] != vertex:
                    first, last = min(first, self.position[self.pins[pin]]), max(last, self.position[self.pins[pin]])
            if last >= 0:
                begins[first] += 1
                ends[last] += 1
        # Left of the vertex, its nets cross from their first other pin on; right of it, up to their last.
        left[0] = 0
        for place in range(self.count - 1):
            crossing += change[place] + begins[place]
            left[place + 1] = left[place] + costs[crossing]
        crossing = 0
        for place in range(self.count - 1, -1, -1):
            if place < self.count - 1:
                crossing += ends[place] - change[place]
                right += costs[crossing]
            if least < 0 or left[place] + right < least:
                best, least = place, left[place] + right
        for place in range(self.count - 1, best, -1):
            self.row[place], change[place] = self.row[place - 1], change[place - 1]
            self.position[self.row[place]] = place
        self.row[best], self.position[vertex], change[best] = vertex, best, 0
        self.count_crossings(vertex, change, 1)


def centred(nets, order, int rounds):
    cdef Placement placement = Placement(nets, order)
    cdef double* centres = <double*>placement.block(placement.net_count * sizeof(double))
    cdef Pull* pulls = <Pull*>placement.block(placement.count * sizeof(Pull))
    cdef int done
    with nogil:
        for done in range(rounds):
            placement.centre(centres, pulls)
    return placement.order()


def untangled(nets, order, double base, int passes):
    cdef Placement placement = Placement(nets, order)
    cdef int32_t count = placement.count, i, pin, first, last, done
    cdef int32_t* change = placement.ints(count)
    cdef int32_t* ends = placement.ints(2 * count)
    cdef double* left = <double*>placement.block(count * sizeof(double))
    cdef double* costs = <double*>placement.block((placement.net_count + 1) * sizeof(double))
    cdef double total = 0
    if not 1 < base <= 2:
        raise ValueError("the base must be above 1, and at most 2")
    with nogil:
        costs[0] = 1
        for i in range(placement.net_count):
            costs[i + 1] = min(costs[i] * base, 1e290)
            first, last = count, 0
            for pin in range(placement.starts[i], placement.starts[i + 1]):
                first = min(first, placement.position[placement.pins[pin]])
                last = max(last, placement.position[placement.pins[pin]])
            change[first] += 1
            change[last] -= 1
        for done in range(passes):
            for i in range(count):
                placement.move(i, change, ends, left, costs)
        first = 0
        for i in range(count - 1):
            first += change[i]
            total += costs[first]
    return placement.order(), total
