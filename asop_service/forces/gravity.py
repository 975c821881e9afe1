"""The gravity field's acceleration at a block of points, beyond that of a point mass. Symbols as in gravity_field."""

import math

from asop_service.forces.block import LANES
from asop_service.forces.gravity_field import SLOPE, STEP, TERM_SIZE, VALUE, GravityField
from asop_service.kernels.heap import view
from asop_service.kernels.jit import formula, kernel
from asop_service.kernels.types import Array, Record
from asop_service.kernels.wide import WIDTH, Wide, has_wide_registers, load, load_like, splat, store, zeros

# Rows of block.scratch
DIR_S, DIR_T, DIR_U, RHO, STRENGTH = range(5)

_MANY_LANES, _FEW_LANES = 2 * WIDTH, WIDTH // 2  # at which a column's ten values fit the registers


@kernel
def directions(field: GravityField, block: Record) -> None:
    """From block.fixed, the direction cosines, ρ and μ/r², into block.scratch."""
    x, out = block.fixed, block.scratch
    for i in range(LANES):
        inverse = 1 / math.sqrt(x[0, i] * x[0, i] + x[1, i] * x[1, i] + x[2, i] * x[2, i])
        out[DIR_S, i], out[DIR_T, i], out[DIR_U, i] = x[0, i] * inverse, x[1, i] * inverse, x[2, i] * inverse
        out[RHO, i], out[STRENGTH, i] = field.radius * inverse, field.mu * inverse * inverse


@formula
def column_sums(
    terms: Array, m: int, degree: int, q: Wide, rho_u: Wide, rho2: Wide, zero: Wide
) -> tuple[Wide, Wide, Wide, Wide, Wide, Wide]:
    """The VALUE, RADIAL and SLOPE sums of column m, real and imaginary, from its first entry q.

    RADIAL comes of VALUE's partial sums S, with no product: Σ (n + 1) q K = (N + 1) S_N − Σ S_n over n < N.
    """
    if m > degree:
        return zero, zero, zero, zero, zero, zero
    column, previous, partial_re, partial_im = terms[m], zero, zero, zero
    value_re, value_im = column[m, VALUE] * q, column[m, VALUE + 1] * q
    slope_re, slope_im = column[m, SLOPE] * q, column[m, SLOPE + 1] * q
    for n in range(m + 1, degree + 1):
        term = view(column, n * TERM_SIZE, (TERM_SIZE,))
        q, previous = (term[STEP] * rho_u) * q - rho2 * previous, q
        partial_re, partial_im = partial_re + value_re, partial_im + value_im
        value_re, value_im = value_re + term[VALUE] * q, value_im + term[VALUE + 1] * q
        slope_re, slope_im = slope_re + term[SLOPE] * q, slope_im + term[SLOPE + 1] * q
    top = degree + 1.0
    return value_re, value_im, top * value_re - partial_re, top * value_im - partial_im, slope_re, slope_im


@formula
def _acceleration_at(terms: Array, block: Record, degree: int, order: int, i: int, zero: Wide) -> None:
    """At as many lanes from i as `zero` has."""
    rows = block.scratch
    s, t = load_like(zero, rows, DIR_S * LANES + i), load_like(zero, rows, DIR_T * LANES + i)
    u, rho = load_like(zero, rows, DIR_U * LANES + i), load_like(zero, rows, RHO * LANES + i)
    rho_u, rho2 = rho * u, rho * rho
    along_s = along_t = along_u = inward = below_re = below_im = w_im = zero
    w_re = first = zero + 1.0
    for m in range(order + 2):  # w is wᵐ, and `below` the power before it
        sums = column_sums(terms, m, degree, first, rho_u, rho2, zero)
        value_re, value_im, radial_re, radial_im, slope_re, slope_im = sums
        along_u = along_u + slope_re * below_re - slope_im * below_im
        if m <= order:
            along_s += float(m) * (value_re * below_re - value_im * below_im)
            along_t -= float(m) * (value_re * below_im + value_im * below_re)
            inward = inward + radial_re * w_re - radial_im * w_im
        below_re, below_im, first = w_re, w_im, first * rho
        w_re, w_im = below_re * s - below_im * t, below_re * t + below_im * s
    inward += s * along_s + t * along_t + u * along_u
    strength = load_like(zero, rows, STRENGTH * LANES + i)
    store(block.fixed_a, i, strength * (along_s - s * inward))
    store(block.fixed_a, LANES + i, strength * (along_t - t * inward))
    store(block.fixed_a, 2 * LANES + i, strength * (along_u - u * inward))


@kernel
def field_acceleration(field: GravityField, block: Record, degree: int, order: int) -> None:
    """Set block.fixed_a to the acceleration at block.fixed, from the terms up to this degree and order."""
    directions(field, block)
    for i in range(0, LANES - block.idle[0] * WIDTH, _MANY_LANES if has_wide_registers() else _FEW_LANES):
        if has_wide_registers():
            _acceleration_at(field.terms, block, degree, order, i, zeros(_MANY_LANES))
        else:
            _acceleration_at(field.terms, block, degree, order, i, zeros(_FEW_LANES))


@kernel
def order_accelerations(field: GravityField, block: Record, degree: int, out: Array) -> None:
    """Each order's complex acceleration at block.fixed, as out[order − 1, real or imaginary, axis, lane].

    With the Earth turned by a further angle β, an order's acceleration is Re(out exp(−imβ)).
    """
    directions(field, block)
    rows = block.scratch
    for i in range(0, LANES, WIDTH):
        s, t, u = load(rows, DIR_S * LANES + i), load(rows, DIR_T * LANES + i), load(rows, DIR_U * LANES + i)
        rho, strength = load(rows, RHO * LANES + i), load(rows, STRENGTH * LANES + i)
        rho_u, rho2, first = rho * u, rho * rho, rho
        below_re, below_im = strength, splat(0.0)  # the powers of w carry μ/r²
        sums = column_sums(field.terms, 1, degree, first, rho_u, rho2, splat(0.0))
        for m in range(1, len(out) + 1):
            value_re, value_im, radial_re, radial_im = sums[0], sums[1], sums[2], sums[3]
            w_re, w_im, first = below_re * s - below_im * t, below_re * t + below_im * s, first * rho
            sums = column_sums(field.terms, m + 1, degree, first, rho_u, rho2, splat(0.0))
            p_re = float(m) * (value_re * below_re - value_im * below_im)
            p_im = float(m) * (value_re * below_im + value_im * below_re)
            z_re, z_im = sums[4] * w_re - sums[5] * w_im, sums[4] * w_im + sums[5] * w_re
            in_re = radial_re * w_re - radial_im * w_im + s * p_re - t * p_im + u * z_re
            in_im = radial_re * w_im + radial_im * w_re + s * p_im + t * p_re + u * z_im
            parts = (p_re - s * in_re, 0.0 - p_im - t * in_re, z_re - u * in_re)
            parts_im = (p_im - s * in_im, p_re - t * in_im, z_im - u * in_im)
            for axis in range(3):
                store(out, (6 * (m - 1) + axis) * LANES + i, parts[axis])
                store(out, (6 * (m - 1) + 3 + axis) * LANES + i, parts_im[axis])
            below_re, below_im = w_re, w_im
