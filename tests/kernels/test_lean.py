"""Kernels are lowered in our own way. Each must do what the same function does in Python."""

import numpy as np
import pytest

from asop_service.kernels.jit import formula, kernel


@kernel
def subscripts(cube, counts, i, j):
    cube[i, j, -1] = cube[j, i, 0] + counts[i]
    counts[j] = 2.75 * cube[-1, -2, i]
    cube[0][j, i] += cube[1, 1][j]
    return cube[i, j, 2] - counts[np.uint8(1)]


@kernel
def loops(first, last, step):
    total, latest = 0, -7
    for i in range(first, last):
        latest = twice = 2 * i
        for j in range(i):
            total += twice + j
        if total > 200:
            break
    span = range(first, last, step)
    for _ in range(2):
        for i in span:
            total += 1000 * i
    return total, latest


@kernel
def carried(count):
    total = 0.0
    for i in range(count):
        if i % 2 == 0:
            even = i * 1.5
        total += even
    return total


@formula
def checked(x):
    if x < 0:
        raise ValueError("it is negative")
    return x, 2 * x


@kernel
def middle(x):
    return checked(x)[1] + 1


@kernel
def outer(x, out):
    out[0] = middle(x)
    out[1] = 1.0


@pytest.mark.parametrize(("i", "j"), [(0, 1), (-1, 2), (1, -3), (-2, -1)])
@pytest.mark.parametrize("order", "CF")
def test_subscripts_count_from_either_end_and_convert_what_they_store(i, j, order):
    ours, pythons = ([np.arange(60.0).reshape(3, 4, 5).copy(order), np.arange(4, dtype=np.int32)] for _ in range(2))
    assert subscripts(*ours, i, j) == subscripts.py_func(*pythons, i, j)
    assert [each.tolist() for each in ours] == [each.tolist() for each in pythons]


@pytest.mark.parametrize("span", [(0, 5, 2), (3, 3, 1), (6, 2, -3), (-4, 2, 5), (2, 40, 7), (5, -5, 1)])
def test_a_range_may_be_empty_reversed_or_left_early(span):
    assert loops(*span) == loops.py_func(*span)


def test_a_value_is_carried_from_one_turn_of_a_loop_to_the_next():
    assert carried(5) == 1.5 * (0 + 0 + 2 + 2 + 4)


def test_an_exception_passes_up_through_its_callers_and_stops_them():
    outer(2.0, out := np.zeros(2))
    assert out.tolist() == [5, 1]
    with pytest.raises(ValueError, match="it is negative"):
        outer(-2.0, out := np.zeros(2))
    assert not out.any()
    with pytest.raises(ValueError, match="must not be zero"):
        loops(0, 3, 0)
