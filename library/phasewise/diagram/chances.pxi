# The probability of a timeless diagram, straight from the forest and without numpy.

cdef struct Chances:  # of ending at the terminals 1 and 0; neither is found by subtracting the other
    double holds, clear


def chances(Forest forest not None, roots, levels, list failed not None, list working not None):
    cdef Buffer by_level = Buffer(), by_node = Buffer(), pending = Buffer()
    cdef Py_ssize_t count = len(failed), level, depth
    cdef int32_t root
    cdef Node node
    if forest.terminals != 2 or len(working) != count:
        raise ValueError("two terminals, and two chances for each level")
    cdef Chances* given = <Chances*>by_level.reserve(count * sizeof(Chances))
    cdef Chances* found = <Chances*>by_node.reserve(forest.count * sizeof(Chances))
    cdef int32_t* stack = <int32_t*>pending.reserve((count + 2) * sizeof(int32_t))
    for level in range(count):
        given[level] = Chances(failed[level], working[level])
    for root in range(forest.count):
        node = forest.nodes[root]
        if root >= 2 and (node.level >= count or node.cut):
            raise ValueError("the diagram asks about a level or a mode that is not given")
        found[root].holds = -1
    found[0], found[1] = Chances(0, 1), Chances(1, 0)
    for root, level in zip(roots, levels, strict=True):
        forest.check(root)
        if not 0 <= level < count:
            raise ValueError(f"no level {level}")
        stack[0], depth = root, 1
        while depth and found[root].holds < 0:  # the stack is one path, so it has each level at most once
            node = forest.nodes[stack[depth - 1]]
            if found[node.high].holds < 0 or found[node.low].holds < 0:
                stack[depth] = node.high if found[node.high].holds < 0 else node.low
                depth += 1
                continue
            depth -= 1
            found[stack[depth]] = Chances(
                given[node.level].holds * found[node.high].holds + given[node.level].clear * found[node.low].holds,
                given[node.level].holds * found[node.high].clear + given[node.level].clear * found[node.low].clear,
            )
        given[level] = found[root]
        failed[level], working[level] = found[root].holds, found[root].clear
