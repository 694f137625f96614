# The common laws' cumulative hazards and the factors' chances, for the tables that every decision makes afresh.
#
# cells/hazards.py owns these tables, and adds the other laws to them.

cdef inline double weibull_hazard(const double* law, double offset, double length) noexcept nogil:
    """`law` is shape, scale, location and age. The form is that of `Weibull.cumulative_hazard`."""
    cdef double start = law[3] + offset - law[2]
    if start < 0:
        length, start = length + start, 0
    if length <= 0:
        return 0
    if start == 0:
        return min(pow(length / law[1], law[0]), 1e200)
    return min(pow((start + length) / law[1], law[0]) * -expm1(-law[0] * log1p(length / start)), 1e200)


def hazard_table(
    const double[:, ::1] rates, const double[:, ::1] multipliers, const double[:, ::1] weibulls,
    const Py_ssize_t[::1] modes, const Py_ssize_t[::1] rows,
    const Py_ssize_t[::1] tasks, const double[::1] offset, const double[::1] length,
    const double[::1] working_at=None,
):
    cdef Py_ssize_t row, column, i, count = tasks.shape[0], first = working_at is not None
    cdef double skipped = 0
    if not (
        offset.shape[0] == length.shape[0] == count and rates.shape[1] == multipliers.shape[1]
        and weibulls.shape[0] == modes.shape[0] == rows.shape[0] and weibulls.shape[1] == 4
        and (working_at is None or working_at.shape[0] == rates.shape[0])
    ):
        raise ValueError("the tables do not fit each other")
    for column in range(count):
        if not 0 <= tasks[column] < rates.shape[1]:
            raise ValueError("no such task")
    for i in range(modes.shape[0]):
        if not (0 <= modes[i] < multipliers.shape[0] and 0 <= rows[i] < rates.shape[0]):
            raise ValueError("no such mode or row")
    result = np.empty((rates.shape[0], first + count))
    cdef double[:, ::1] table = result
    for row in range(rates.shape[0]):
        for column in range(count):
            if first:
                skipped = min(max(working_at[row] - offset[column], 0.0), length[column])
            table[row, first + column] = rates[row, tasks[column]] * (length[column] - skipped)
    for i in range(modes.shape[0]):
        for column in range(count):
            if first:
                skipped = min(max(working_at[rows[i]] - offset[column], 0.0), length[column])
            table[rows[i], first + column] += multipliers[modes[i], tasks[column]] * weibull_hazard(
                &weibulls[i, 0], offset[column] + skipped, length[column] - skipped
            )
    return result


def lay_out(plans, dict task_numbers, double start):
    cdef Py_ssize_t column = 0, count = 0
    cdef double at
    for plan in plans:
        count += len(plan)
    tasks, offset, length = np.empty(count, np.intp), np.empty(count), np.empty(count)
    cdef Py_ssize_t[::1] numbers = tasks
    cdef double[::1] offsets = offset, lengths = length
    for plan in plans:
        at = start
        for phase in plan:
            if column == count:
                raise ValueError("a plan has more phases than it says")
            numbers[column], offsets[column], lengths[column] = task_numbers[phase.task], at, phase.duration
            at += lengths[column]
            column += 1
    return tasks, offset, length


def factor_table(const double[::1] rates, const double[::1] chances, const double[::1] length):
    cdef Py_ssize_t row, column
    cdef double present, absent
    if rates.shape[0] != chances.shape[0]:
        raise ValueError("a rate and a chance for each factor")
    result = np.empty((rates.shape[0], length.shape[0], 2))
    cdef double[:, :, ::1] table = result
    for row in range(rates.shape[0]):
        for column in range(length.shape[0]):
            split(rates[row] * length[column], &present, &absent)
            table[row, column, 0], table[row, column, 1] = present + chances[row], absent - chances[row]
    return result


def sum_rows(const double[:, :] table, const Py_ssize_t[::1] rows, Py_ssize_t count):
    cdef Py_ssize_t i, column
    if rows.shape[0] != table.shape[0]:
        raise ValueError("a row of the result for each row of the table")
    result = np.zeros((count, table.shape[1]))
    cdef double[:, ::1] sums = result
    for i in range(rows.shape[0]):
        if not 0 <= rows[i] < count:
            raise ValueError("no such row")
        for column in range(table.shape[1]):
            sums[rows[i], column] += table[i, column]
    return result


def hazard_pattern(const double[:, :] table, double large):
    cdef Py_ssize_t row, column
    cdef double total = 0
    pattern = bytearray(table.shape[0] * table.shape[1])
    cdef unsigned char* sizes = pattern
    for row in range(table.shape[0]):
        for column in range(table.shape[1]):
            sizes[row * table.shape[1] + column] = (table[row, column] > 0) + (table[row, column] > large)
            total += table[row, column]
    return bytes(pattern), total
