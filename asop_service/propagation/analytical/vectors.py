"""Arrays whose rows are the eight elements, and the linear algebra on them.

A row is one `Wide` value, so every operation here acts on all the elements at once. The theory's independent
variable is the true longitude σ1 itself; in its place the first column holds how far τ has run ahead of it.
"""

from asop_service.kernels.heap import aligned, view
from asop_service.kernels.jit import formula, kernel
from asop_service.kernels.types import Array
from asop_service.kernels.wide import WIDTH, Wide, entry, has_wide_registers, load, splat, store

LEAD, SIGMA2, SIGMA3, SIGMA4, RHO1, RHO2, RHO3, RHO4 = range(8)

# The elements that the mean rates depend on, in the order of a Jacobian's rows. ρ1 moves with ρ4.
DRIVERS = (SIGMA2, SIGMA3, RHO2, RHO3, RHO4)
DRIVER_COUNT = len(DRIVERS)


def rows(count: int) -> Array:
    """Room for this many rows, not cleared, each on a cache line of its own."""
    return aligned(count * WIDTH).reshape(count, WIDTH)


@formula
def row(array: Array, index: int) -> Wide:
    return load(array, index * WIDTH)


@formula
def put(array: Array, index: int, value: Wide) -> None:
    store(array, index * WIDTH, value)


@formula
def respond(jacobian: Array, at: int, change: Wide) -> Wide:
    """M·δ: how the mean rates answer a change, by the `at`-th Jacobian of the array."""
    first = at * DRIVER_COUNT
    by_sigma = row(jacobian, first) * entry(change, SIGMA2) + row(jacobian, first + 1) * entry(change, SIGMA3)
    by_rho = row(jacobian, first + 2) * entry(change, RHO2) + row(jacobian, first + 3) * entry(change, RHO3)
    return by_sigma + (by_rho + row(jacobian, first + 4) * entry(change, RHO4))


@formula
def combine(matrix: Array, i: int, array: Array, first: int) -> Wide:
    """Σ_j matrix[i, j] array[first + j]."""
    result = splat(0.0)
    for j in range(matrix.shape[1]):
        result += matrix[i, j] * row(array, first + j)
    return result


@formula
def chebyshev_sum(coefficients: Array, first: int, count: int, stride: int, x: float) -> Wide:
    """Σ_n T_n(x) coefficients[first + n·stride], by Clenshaw's recurrence."""
    ahead = further = splat(0.0)
    for n in range(count - 1, 0, -1):
        ahead, further = (2 * x) * ahead + (row(coefficients, first + n * stride) - further), ahead
    return x * ahead + (row(coefficients, first) - further)


@kernel
def transform_column(matrix: Array, source: Array, at: int, step: int, out: Array, out_at: int, out_step: int) -> None:
    """out[out_at + i·out_step] = Σ_k matrix[k, i] source[at + k·step]. An entry is a row, and the i come in eights."""
    (count, size), at_once = matrix.shape, 8 if has_wide_registers() else 4
    for i in range(0, size, at_once):
        s0 = s1 = s2 = s3 = s4 = s5 = s6 = s7 = splat(0.0)
        for k in range(count):
            value, w = row(source, at + k * step), view(matrix, k * size + i, (8,))
            s0, s1, s2, s3 = s0 + w[0] * value, s1 + w[1] * value, s2 + w[2] * value, s3 + w[3] * value
            if at_once > 4:
                s4, s5, s6, s7 = s4 + w[4] * value, s5 + w[5] * value, s6 + w[6] * value, s7 + w[7] * value
        sums = (s0, s1, s2, s3, s4, s5, s6, s7)
        for n in range(at_once):
            put(out, out_at + (i + n) * out_step, sums[n])


@kernel
def transform(matrix: Array, source: Array, columns: int, out: Array) -> None:
    """out[i, c] = Σ_k matrix[k, i] source[k, c], likewise."""
    for c in range(columns):
        transform_column(matrix, source, c, columns, out, c, columns)
