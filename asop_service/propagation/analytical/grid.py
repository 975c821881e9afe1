"""The grid that the averaging works on, Chebyshev nodes by angles α, and its fixed matrices."""

import functools
from typing import NamedTuple

import numpy as np
from numpy.polynomial import chebyshev

from asop_service.forces.block import LANES
from asop_service.kernels.types import Array


class Grid(NamedTuple):
    """Point p is angle p // nodes at node p % nodes. The segment's span counts as 1.

    The Fourier basis is 1, cos α, sin α, cos 2α, ..., with zero in the place of the last cosine. Matrices over
    α are transposed, as `vectors.transform` takes them.
    """

    fraction: Array  # of the span, at each node
    fit: Array  # from values at the nodes to Chebyshev coefficients
    differentiate: Array
    integrate: Array  # from the first node
    analyse: Array  # from values at the angles to Fourier coefficients
    antiderivative: Array  # in α, of zero mean


def whole_blocks(count: int) -> int:
    return -(-count // LANES) * LANES


def fourier_basis(terms: int, angles: Array) -> Array:
    """The basis functions (rows) at these angles (columns)."""
    phase = np.outer(np.arange(1, terms // 2), angles)
    basis = np.zeros((terms, len(angles)))
    basis[0], basis[1:-1:2], basis[2:-1:2] = 1, np.cos(phase), np.sin(phase)
    return basis


@functools.cache
def _node_matrices(nodes: int) -> tuple[Array, Array, Array, Array]:
    x = -np.cos(np.pi * np.arange(nodes) / (nodes - 1))
    fit = np.linalg.inv(chebyshev.chebvander(x, nodes - 1)).astype(np.float64)
    differentiate = chebyshev.chebval(x, chebyshev.chebder(fit)).T * 2
    integrate = chebyshev.chebval(x, chebyshev.chebint(fit, lbnd=-1)).T / 2
    return (x + 1) / 2, fit, np.ascontiguousarray(differentiate), np.ascontiguousarray(integrate)


@functools.cache
def _angle_matrices(angles: int) -> tuple[Array, Array]:
    basis, k = fourier_basis(angles, 2 * np.pi * np.arange(angles) / angles), np.arange(1, angles // 2)[:, None]
    analyse = np.ascontiguousarray(basis.T) * (2 / angles)
    analyse[:, 0] /= 2
    integrals = np.zeros_like(basis)
    integrals[1:-1:2], integrals[2:-1:2] = basis[2:-1:2] / k, -basis[1:-1:2] / k
    return analyse, analyse @ integrals


@functools.cache
def grid(nodes: int, angles: int) -> Grid:
    """`angles` is a multiple of 8."""
    return Grid(*_node_matrices(nodes), *_angle_matrices(angles))
