# From hazards to the probability of each cell.
#
# A hazard table has a row for each mode of each leaf variable and a column for each stretch of time, and holds the
# hazard integrated over that stretch. The cell table has the same rows, then one for each module; its columns are the
# cells, "never" last. After it come the factors: for each, and for each phase, present and absent.

cdef inline void split(double hazard, double* fails, double* survives) noexcept nogil:
    if hazard < 1e-3:
        # The series is exact to the last bit here, and several times quicker than the library's functions.
        fails[0] = hazard * (1 - hazard * (0.5 - hazard * (1 / 6.0 - hazard * (1 / 24.0 - hazard * (1 / 120.0)))))
        survives[0] = 1 - fails[0]
    else:
        fails[0] = -expm1(-hazard)
        survives[0] = exp(-hazard)


@cython.final
cdef class Recipe:
    cdef const int32_t[::1] modes
    cdef list modules
    cdef readonly Py_ssize_t leaf_rows, rows

    def __cinit__(self, modes, modules):
        cdef Program program
        cdef const int32_t[::1] inputs
        cdef Py_ssize_t variable
        self.modes = modes
        for variable in range(self.modes.shape[0]):
            if self.modes[variable] < 1:
                raise ValueError("a variable has at least one mode")
            self.leaf_rows += self.modes[variable]
        self.rows = self.leaf_rows
        self.modules = []
        for program, rows in modules:
            inputs = np.array(rows, np.int32)
            if program.terminals != 3 or program.cells != 3 * len(rows) or not all(0 <= row < self.rows for row in rows):
                raise ValueError("a module reads three cells from each of some earlier rows")
            self.modules.append((program, inputs))
            self.rows += 1

    cdef void spread(
        self, const double[:, ::1] hazards, Py_ssize_t column, Py_ssize_t cell, double* table, Py_ssize_t width
    ) noexcept nogil:
        """Moves what fails in one column from the last cell of each variable into `cell`."""
        cdef Py_ssize_t variable, row = 0, mode, count
        cdef double total, fails, survives
        cdef double* alive
        for variable in range(self.modes.shape[0]):
            count = self.modes[variable]
            alive = table + (row + count) * width - 1
            if count == 1:
                split(hazards[row, column], &fails, &survives)
                table[row * width + cell] += alive[0] * fails
            else:
                total = 0
                for mode in range(row, row + count):
                    total += hazards[mode, column]
                split(total, &fails, &survives)
                if total > 0:
                    for mode in range(row, row + count):
                        table[mode * width + cell] += alive[0] * fails * (hazards[mode, column] / total)
            alive[0] *= survives
            row += count

    cdef int derive(self, double* table, Py_ssize_t width) except -1:
        """A module fails in a cell if it holds after that cell and did not hold before it."""
        cdef Buffer scratch = Buffer(), thirds = Buffer()
        cdef Program program
        cdef const int32_t[::1] inputs
        cdef double* out = table + self.leaf_rows * width
        cdef double* mass
        cdef double* parts
        cdef const double* source
        cdef Py_ssize_t cell, later, i
        for program, inputs in self.modules:
            mass = <double*>scratch.reserve(program.scratch_size())
            parts = <double*>thirds.reserve(program.cells * sizeof(double))
            memset(parts, 0, program.cells * sizeof(double))
            for cell in range(width - 1):
                for i in range(inputs.shape[0]):
                    source = table + inputs[i] * width
                    parts[3 * i] += parts[3 * i + 1]
                    parts[3 * i + 1] = source[cell]
                    parts[3 * i + 2] = 0
                    for later in range(cell + 1, width):
                        parts[3 * i + 2] += source[later]
                program.flow(parts, mass)
                out[cell] = mass[1]
            out[width - 1] = mass[0]
            out += width
        return 0

    def leaf_gradient(self, const double[::1] cells, const double[::1] gradient, Py_ssize_t width):
        cdef Buffer scratch = Buffer(), backward = Buffer(), thirds = Buffer()
        cdef Program program
        cdef const int32_t[::1] inputs
        cdef double* mass
        cdef double* worth
        cdef double* parts
        cdef double* by_part
        cdef double payoffs[3]
        cdef Py_ssize_t cell, other, i, row = self.rows
        if not (2 <= width <= cells.shape[0] // max(self.rows, 1) and gradient.shape[0] == cells.shape[0]):
            raise ValueError("the tables do not fit the recipe or each other")
        result = np.array(gradient[: self.rows * width]).reshape(self.rows, width)
        cdef double[:, ::1] by_cell = result
        for program, inputs in reversed(self.modules):
            row -= 1
            mass = <double*>scratch.reserve(program.scratch_size())
            worth = <double*>backward.reserve(program.scratch_size())
            parts = <double*>thirds.reserve(2 * program.cells * sizeof(double))
            by_part = parts + program.cells
            for cell in range(width - 1):
                memset(parts, 0, 2 * program.cells * sizeof(double))
                for i in range(inputs.shape[0]):
                    for other in range(width):
                        parts[3 * i + (other >= cell) + (other > cell)] += cells[inputs[i] * width + other]
                payoffs[0], payoffs[1], payoffs[2] = by_cell[row, width - 1] * (cell == width - 2), by_cell[row, cell], 0
                program.flow(parts, mass)
                program.flow_back(mass, payoffs, worth, by_part)
                for i in range(inputs.shape[0]):
                    for other in range(width):
                        by_cell[inputs[i], other] += by_part[3 * i + (other >= cell) + (other > cell)]
        return result[: self.leaf_rows]

    def past(self, const double[:, ::1] hazards, const int32_t[::1] cell_of):
        cdef Py_ssize_t column, variable, row = 0, width = 2
        if hazards.shape[0] != self.leaf_rows or hazards.shape[1] != cell_of.shape[0]:
            raise ValueError("one hazard for each leaf row and column")
        for column in range(cell_of.shape[0]):
            if cell_of[column] < 0:
                raise ValueError("no such cell")
            width = max(width, <Py_ssize_t>cell_of[column] + 2)
        result = np.zeros((self.leaf_rows, width))
        cdef double[:, ::1] table = result
        for variable in range(self.modes.shape[0]):
            row += self.modes[variable]
            table[row - 1, width - 1] = 1
        for column in range(cell_of.shape[0]):
            self.spread(hazards, column, cell_of[column], &table[0, 0], width)
        return result

    def cells(
        self, const double[:, ::1] past, const double[:, ::1] hazards, const double[:, :, ::1] factors,
        Py_ssize_t first, Py_ssize_t count,
    ):
        cdef Py_ssize_t flown = past.shape[1] - 1, width = past.shape[1] + count, row, phase
        if not (
            past.shape[0] == hazards.shape[0] == self.leaf_rows and flown >= 1 and factors.shape[2] == 2
            and 0 <= first and 0 <= count <= hazards.shape[1] - first and factors.shape[1] == hazards.shape[1]
        ):
            raise ValueError("the tables do not fit the recipe or each other")
        result = np.zeros(self.rows * width + 2 * factors.shape[0] * count)
        cdef double[::1] flat = result
        cdef double* table = &flat[0]
        for row in range(self.leaf_rows):
            memcpy(table + row * width, &past[row, 0], flown * sizeof(double))
            table[(row + 1) * width - 1] = past[row, flown]
        for phase in range(count):
            self.spread(hazards, first + phase, flown + phase, table, width)
        if self.modules:
            self.derive(table, width)
        for row in range(factors.shape[0]):
            memcpy(table + self.rows * width + 2 * row * count, &factors[row, first, 0], 2 * count * sizeof(double))
        return result
