# The node store, and the exact operations on it.

cdef struct Node:
    int32_t level, cut, high, low

cdef struct Reach:  # the least and the greatest terminal below a node
    uint16_t least, greatest

cdef struct Memo:
    int32_t f, g, operation, result

cdef struct Frame:
    int32_t f, g, level, cut, f_low, g_low, high

cdef enum:
    OP_MAX = 1
    OP_MIN = 2
    OP_XOR = 3
    OP_SUM = 4
    CELL_NEVER = -1
    CELL_ALWAYS = -2
    SMALLEST_MEMO = 1 << 8
    LARGEST_MEMO = 1 << 23

MAX, MIN, XOR, SUM = OP_MAX, OP_MIN, OP_XOR, OP_SUM
NEVER, ALWAYS = CELL_NEVER, CELL_ALWAYS


class TooLarge(Exception):
    """The node limit or the step limit is reached. The forest stays usable."""


cdef int too_large() except -1 with gil:
    raise TooLarge()


cdef inline uint64_t hash_of(Node node) noexcept nogil:
    return mix(pair(node.level, node.cut), pair(node.high, node.low))


@cython.final
cdef class Forest:
    """Reduced diagrams that share their nodes. A diagram is the number of its root; the first are the terminals.

    Children are always older than their parents, so a walk is a loop over numbers. One thread may write at a time.
    """

    cdef Node* nodes
    cdef Reach* reach
    cdef uint32_t* slots
    cdef Memo* memos
    cdef size_t mask, memo_mask
    cdef Buffer frames
    cdef readonly int32_t terminals, count
    cdef readonly int64_t steps, collections
    cdef public int64_t node_limit, step_limit

    def __cinit__(self, int terminals=2, int64_t node_limit=1 << 30, int64_t expected=0):
        cdef int32_t i
        if not 2 <= terminals <= 0xFFFF:
            raise ValueError(f"{terminals} terminals")
        self.terminals = terminals
        self.node_limit = node_limit
        self.step_limit = 1LL << 62
        self.frames = Buffer()
        self.rebuild(max(terminals, expected))
        self.renew_memos(SMALLEST_MEMO)
        for i in range(terminals):
            self.nodes[i] = Node(INT32_MAX, 0, i, i)
            self.reach[i] = Reach(i, i)
        self.count = terminals

    def __dealloc__(self):
        free(self.nodes)
        free(self.reach)
        free(self.slots)
        free(self.memos)

    cdef int check(self, int64_t root) except -1:
        if not 0 <= root < self.count:
            raise ValueError(f"no node {root}")
        return 0

    cdef int rebuild(self, size_t room) except -1 nogil:
        """Makes room for `room` nodes, with the hash table at most half full."""
        cdef size_t size = 256, slot
        cdef uint64_t code
        cdef int32_t i
        while size <= 2 * room:
            size *= 2
        cdef uint32_t* slots = <uint32_t*>calloc(size, sizeof(uint32_t))
        if slots == NULL:
            out_of_memory()
        advise_huge_pages(slots, size * sizeof(uint32_t))
        # Until both arrays have their new size, the table counts as full, so a failure here leaves no way past them.
        free(self.slots)
        self.slots, self.mask = slots, 0
        resize(<void**>&self.nodes, size // 2 * sizeof(Node))
        resize(<void**>&self.reach, size // 2 * sizeof(Reach))
        self.mask = size - 1
        for i in range(self.terminals, self.count):
            if i + 16 < self.count:
                prefetch(slots + (hash_of(self.nodes[i + 16]) & self.mask))
            slot = code = hash_of(self.nodes[i])
            while slots[slot & self.mask]:
                slot += 1
            slots[slot & self.mask] = i | (<uint32_t>(code >> 32) & ~<uint32_t>self.mask)
        return 0

    cdef int renew_memos(self, size_t size) except -1 nogil:
        """An empty table of `size` memos."""
        cdef Memo* memos = <Memo*>calloc(size, sizeof(Memo))
        if memos == NULL:
            out_of_memory()
        advise_huge_pages(memos, size * sizeof(Memo))
        free(self.memos)
        self.memos, self.memo_mask = memos, size - 1
        return 0

    cdef inline Memo* memo_of(self, int operation, int32_t f, int32_t g) noexcept nogil:
        return self.memos + (mix(pair(f, g), operation) & self.memo_mask)

    cdef int grow_memos(self) except -1 nogil:
        """Doubles the table. A memo belongs in its old slot or in that slot of the new half, so it goes in both."""
        cdef size_t size = self.memo_mask + 1
        resize(<void**>&self.memos, 2 * size * sizeof(Memo))
        memcpy(self.memos + size, self.memos, size * sizeof(Memo))
        self.memo_mask = 2 * size - 1
        return 0

    cdef inline bint is_node(self, int32_t number, int32_t level, int32_t cut, int32_t high, int32_t low) noexcept nogil:
        cdef const Node* node = self.nodes + number
        return node.high == high and node.low == low and node.level == level and node.cut == cut

    cdef inline int32_t make(self, int32_t level, int32_t cut, int32_t high, int32_t low) except -1 nogil:
        if high == low or (self.nodes[low].level == level and self.nodes[low].high == high):
            return low
        if 2 * <size_t>self.count >= self.mask:
            self.rebuild(self.count + 1)
        cdef Node node = Node(level, cut, high, low)
        cdef uint64_t code = hash_of(node)
        # A slot's spare bits hold more of the hash, which saves reading the nodes that merely collide.
        cdef uint32_t mask = <uint32_t>self.mask, tag = <uint32_t>(code >> 32) & ~mask
        cdef size_t slot = code & mask
        cdef const Node* other
        while self.slots[slot]:
            if self.slots[slot] & ~mask == tag:
                other = self.nodes + (self.slots[slot] & mask)
                if other.high == high and other.low == low and other.level == level and other.cut == cut:
                    return self.slots[slot] & mask
            slot = (slot + 1) & mask
        if self.count - self.terminals >= self.node_limit or self.count >= (1 << 30) - 1:
            too_large()
        self.slots[slot] = self.count | tag
        self.nodes[self.count] = node
        if self.terminals == 2:
            self.reach[self.count] = Reach(0, 1)
        else:
            self.reach[self.count] = Reach(
                min(self.reach[high].least, self.reach[low].least),
                max(self.reach[high].greatest, self.reach[low].greatest),
            )
        self.count += 1
        return self.count - 1

    cdef inline int32_t settled(self, int operation, int32_t f, int32_t g) noexcept nogil:
        """The result for f <= g where it needs no descent, else -1."""
        if f == g and operation != OP_SUM:
            return 0 if operation == OP_XOR else f
        if f >= self.terminals:
            return -1
        if self.terminals == 2 and operation <= OP_MIN:
            return g if f == (operation == OP_MIN) else f
        if operation == OP_MAX:
            return g if f <= self.reach[g].least else f if f >= self.reach[g].greatest else -1
        if operation == OP_MIN:
            return f if f <= self.reach[g].least else g if f >= self.reach[g].greatest else -1
        if f == 0:
            return g
        if g >= self.terminals:
            return -1
        return min(f ^ g if operation == OP_XOR else f + g, self.terminals - 1)

    cdef int32_t combine(self, int operation, int32_t f, int32_t g) except -1 nogil:
        cdef Frame* stack = <Frame*>self.frames.reserve(64 * sizeof(Frame))
        cdef Frame* top
        cdef Memo* memo
        cdef Node a, b
        cdef size_t depth = 0
        cdef int32_t result
        cdef int64_t first_step = self.steps, most_memos = min(<int64_t>LARGEST_MEMO, self.node_limit)
        while True:
            if f > g:
                f, g = g, f
            result = self.settled(operation, f, g)
            if result < 0:
                memo = self.memo_of(operation, f, g)
                if memo.f == f and memo.g == g and memo.operation == operation:
                    result = memo.result
            if result < 0:
                self.steps += 1
                if self.steps > self.step_limit:
                    too_large()
                # The table follows the largest operation, not the forest: the smaller it is, the more of it is cached.
                if <int64_t>self.memo_mask + 1 < min(self.steps - first_step, most_memos):
                    self.grow_memos()
                stack = <Frame*>self.frames.reserve((depth + 1) * sizeof(Frame))
                top = stack + depth
                depth += 1
                a, b = self.nodes[f], self.nodes[g]
                if a.level < b.level:
                    top[0] = Frame(f, g, a.level, a.cut, a.low, g, -1)
                    f = a.high
                elif b.level < a.level:
                    top[0] = Frame(f, g, b.level, b.cut, f, b.low, -1)
                    g = b.high
                else:
                    # The earlier cut implies the later: both take their high branch, only the earlier its low one.
                    top[0] = Frame(
                        f, g, a.level, min(a.cut, b.cut),
                        a.low if a.cut <= b.cut else f, b.low if b.cut <= a.cut else g, -1,
                    )
                    f, g = a.high, b.high
                prefetch(self.nodes + top.f_low)
                prefetch(self.nodes + top.g_low)
                prefetch(self.memo_of(operation, min(top.f_low, top.g_low), max(top.f_low, top.g_low)))
                continue
            while depth and stack[depth - 1].high >= 0:
                depth -= 1
                top = stack + depth
                if self.is_node(top.f, top.level, top.cut, top.high, result):
                    result = top.f
                elif self.is_node(top.g, top.level, top.cut, top.high, result):
                    result = top.g
                else:
                    result = self.make(top.level, top.cut, top.high, result)
                self.memo_of(operation, top.f, top.g)[0] = Memo(top.f, top.g, operation, result)
            if not depth:
                return result
            top = stack + depth - 1
            top.high = result
            f, g = top.f_low, top.g_low

    cdef inline int32_t branch(self, int32_t node, int32_t level, int32_t cell) noexcept nogil:
        """Where `node` leads when the variable of `level` takes `cell`."""
        while self.nodes[node].level == level:
            if cell <= self.nodes[node].cut:
                return self.nodes[node].high
            node = self.nodes[node].low
        return node

    cdef void mark(self, int32_t* marks, int32_t last, bint whole_chains) noexcept nogil:
        """Spreads non-zero marks downwards. Without `whole_chains`, only a variable's first node gets one."""
        cdef int32_t i, node
        for i in range(last, self.terminals - 1, -1):
            if marks[i]:
                marks[self.nodes[i].high] = 1
                node = self.nodes[i].low
                while not whole_chains and self.nodes[node].level == self.nodes[i].level:
                    marks[self.nodes[node].high] = 1
                    node = self.nodes[node].low
                marks[node] = 1

    cdef int32_t* marked(self, Buffer buffer, roots, bint whole_chains) except NULL:
        cdef int32_t* marks = <int32_t*>buffer.zeros(self.count * sizeof(int32_t))
        cdef int32_t last = 0
        for root in roots:
            self.check(root)
            marks[<int32_t>root] = 1
            last = max(last, <int32_t>root)
        with nogil:
            self.mark(marks, last, whole_chains)
        return marks

    def node(self, int32_t level, int32_t cut, int32_t high, int32_t low):
        self.check(high)
        self.check(low)
        if not (
            0 <= level < self.nodes[high].level
            and 0 <= cut < INT32_MAX
            and (level, cut) < (self.nodes[low].level, self.nodes[low].cut)
        ):
            raise ValueError(f"a node of level {level} and cut {cut} cannot stand above {high} and {low}")
        return self.make(level, cut, high, low)

    def apply(self, int operation, int32_t f, int32_t g):
        cdef int32_t result
        self.check(f)
        self.check(g)
        if not OP_MAX <= operation <= OP_SUM:
            raise ValueError(f"no operation {operation}")
        with nogil:
            result = self.combine(operation, f, g)
        return result

    def size(self, roots):
        cdef Buffer buffer = Buffer()
        cdef int32_t* marks = self.marked(buffer, roots, True)
        cdef int32_t i, total = 0
        for i in range(self.terminals, self.count):
            total += marks[i]
        return total

    def levels(self, roots):
        cdef Buffer buffer = Buffer()
        cdef int32_t* marks = self.marked(buffer, roots, True)
        cdef int32_t i, previous = -1
        found = set()
        for i in range(self.terminals, self.count):
            if marks[i] and self.nodes[i].level != previous:
                previous = self.nodes[i].level
                found.add(previous)
        return sorted(found)

    def keep(self, roots):
        cdef Buffer buffer = Buffer()
        cdef int32_t* moved = self.marked(buffer, roots, True)
        cdef int32_t i, count = self.terminals
        cdef Node node
        with nogil:
            for i in range(self.terminals):
                moved[i] = i
            for i in range(self.terminals, self.count):
                if moved[i]:
                    node = self.nodes[i]
                    self.nodes[count] = Node(node.level, node.cut, moved[node.high], moved[node.low])
                    self.reach[count] = self.reach[i]
                    moved[i] = count
                    count += 1
            self.count = count
            self.rebuild(count)
            self.renew_memos(SMALLEST_MEMO)
        self.collections += 1
        return [moved[<int32_t>root] for root in roots]

    def to_array(self):
        array = np.empty((self.count - self.terminals, 4), np.int32)
        cdef int32_t[:, ::1] rows = array
        if rows.shape[0]:
            memcpy(&rows[0, 0], self.nodes + self.terminals, rows.shape[0] * sizeof(Node))
        return array

    @staticmethod
    def from_array(const int32_t[:, ::1] rows, const int32_t[::1] modes):
        cdef Forest forest = Forest(2, 1 << 30, rows.shape[0] + 2)
        cdef Py_ssize_t i
        cdef int32_t level, cut, high, low
        if rows.shape[1] != 4:
            raise ValueError("a node has four numbers")
        for i in range(rows.shape[0]):
            level, cut, high, low = rows[i, 0], rows[i, 1], rows[i, 2], rows[i, 3]
            if not (
                0 <= level < modes.shape[0] and 0 <= cut < modes[level]
                and 0 <= high < forest.count and 0 <= low < forest.count
                and level < forest.nodes[high].level
                and pair(level, cut) < pair(forest.nodes[low].level, forest.nodes[low].cut)
                and forest.make(level, cut, high, low) == i + 2
            ):
                raise ValueError(f"node {i + 2} is not part of an ordered, reduced diagram")
        return forest

    def instantiate(
        self, Forest source not None, int32_t root, const int32_t[::1] levels, const int32_t[::1] boundaries,
        const int32_t[::1] modes, int32_t stride, int32_t if_false, int32_t if_true,
    ):
        cdef Buffer buffer = Buffer()
        cdef int32_t i, variable, mode, working, result, boundary
        if source is self or source.terminals != 2:
            raise ValueError("the source must be another forest, with two terminals")
        if not (0 <= if_false < self.terminals and 0 <= if_true < self.terminals):
            raise ValueError("no such terminal")
        if not levels.shape[0] == boundaries.shape[0] == modes.shape[0]:
            raise ValueError("one level, boundary and mode count for each variable")
        for i in range(levels.shape[0]):
            if not (
                (levels[i - 1] if i else -1) < levels[i] < INT32_MAX
                and CELL_ALWAYS <= boundaries[i] < stride - 1
                and 0 < <int64_t>modes[i] * stride < INT32_MAX
            ):
                raise ValueError(f"variable {i} is out of order or out of range")
        cdef int32_t* copy = source.marked(buffer, (root,), False)
        copy[0], copy[1] = if_false, if_true
        with nogil:
            for i in range(2, root + 1):
                if not copy[i]:
                    continue
                variable = source.nodes[i].level
                if variable >= levels.shape[0]:
                    raise ValueError("the source has more variables than are given")
                boundary = boundaries[variable]
                result = working = copy[source.branch(i, variable, INT32_MAX)]
                if boundary == CELL_ALWAYS:
                    result = copy[source.nodes[i].high]
                elif boundary != CELL_NEVER:
                    for mode in range(modes[variable] - 1, -1, -1):
                        result = self.make(levels[variable], (mode + 1) * stride - 1, working, result)
                        result = self.make(
                            levels[variable], mode * stride + boundary, copy[source.branch(i, variable, mode)], result
                        )
                copy[i] = result
        return copy[root]
