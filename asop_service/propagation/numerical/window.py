"""The integrator's state, and what is done to one point of its window.

The window is the POINTS latest points, a step apart, kept in a ring. What is integrated is the departure from a
reference orbit under J2 alone; in Cowell's method there is none, and the departure is the whole motion. A fourth
lane beside x, y and z takes dτ/dt as its acceleration, so that its velocity is ASOP's angle τ.
"""

import math

import numpy as np

from asop_service.forces.gravity_field import GravityField
from asop_service.forces.inputs import ForceInputs
from asop_service.forces.point import PointForms, perturbation
from asop_service.forces.surroundings import SUN, SURROUNDINGS, read_surroundings
from asop_service.forces.vectors import cross, dot, plus, scaled, triple, unit
from asop_service.kernels.jit import formula, kernel
from asop_service.kernels.types import Array, Record, Vector
from asop_service.kernels.wide import WIDTH, Wide, load, splat, store
from asop_service.propagation.numerical.nodes import TAU, find, interpolate
from asop_service.propagation.numerical.radiation_kicks import radiation_kick
from asop_service.propagation.numerical.weights import MIDDLE, POINTS

RING = 16

POINT = np.dtype(
    [
        (name, "f8", WIDTH)
        for name in (
            *("sum_x", "sum_v", "a"),  # of the departure
            *("x", "v"),  # of the satellite
            *("reference_x", "reference_v", "reference_a"),
            "others",  # the acceleration but for the point mass and radiation
            *("kick_x", "kick_v", "radiation"),  # radiation's effect over the step to here, and its acceleration here
        )
    ]
    + [("sky", "f8", SURROUNDINGS)]
)

WINDOW = np.dtype(
    [
        ("history", "f8", (2 * RING, WIDTH)),  # the ring's accelerations twice over, so that no window wraps
        ("spare", "f8", WIDTH),
        ("spare_sky", "f8", SURROUNDINGS),
        # The latest node, from which a new window can be started
        ("x", "f8", WIDTH),
        ("v", "f8", WIDTH),
        ("t", "f8"),
        ("step", "f8"),  # s, signed
        ("origin", "f8"),  # the time at which this step was taken up
        ("count", "i8"),  # steps since then; −1 when the window must be started
        ("calm", "i8"),  # steps in a row that could have been much longer
        ("calm_load", "f8"),  # the highest load among them
        ("damping2", "f8"),  # the square of drag's deceleration over the speed at the latest point, 1/s²
        ("lowest", "f8"),  # the least distance of a node in the latest call, km
        ("evaluations", "i8"),
        # Limits
        ("turn", "f8"),  # rad a step
        ("roughness", "f8"),  # the step times the highest difference of the acceleration, km/s
        ("fineness", "f8"),  # scales the longest step and the panels in the penumbra
        ("floor", "f8"),  # geodetic height, km
        ("end", "f8"),  # the arc's last time
    ],
    align=True,
)


@formula
def slot(window: Record, k: int) -> int:
    """Where in the ring point k of the window is."""
    return int((window.count + k) & (RING - 1))


@formula
def time_of(window: Record, k: int) -> float:
    return float(window.origin + (window.count + k - MIDDLE) * window.step)


@formula
def weighted(window: Record, weights: Array) -> Wide:
    """A weighted sum of the window's accelerations. The newest comes last, since it is the last to be known."""
    result, first = splat(0.0), slot(window, 0) * WIDTH
    for k in range(POINTS):
        result += weights[k] * load(window.history, first + k * WIDTH)
    return result


@formula
def packed(x: Vector) -> Wide:
    return x[0] * unit(0) + x[1] * unit(1) + x[2] * unit(2)


@formula
def set_acceleration(window: Record, ring: Array, k: int, a: Wide) -> None:
    at = slot(window, k)
    store(ring[at].a, 0, a)
    store(window.history, at * WIDTH, a)
    store(window.history, (at + RING) * WIDTH, a)


@formula
def put(row: Array, value: Vector) -> None:
    row[0], row[1], row[2] = value


@formula
def oblate_gravity(field: GravityField, x: Vector) -> Vector:
    """The acceleration of the reference orbit: the point mass, and J2 about the working z axis."""
    inverse2 = 1 / dot(x, x)
    central, bulge = -field.mu * inverse2 * math.sqrt(inverse2), 1.5 * field.j2 * field.radius**2 * inverse2
    return plus(
        scaled(central * (1 + bulge * (1 - 5 * x[2] * x[2] * inverse2)), x), 2 * central * bulge, (0.0, 0.0, x[2])
    )


@formula
def visit(forces: ForceInputs, reference: Array, t: float, point: Record) -> None:
    """Fill in what depends on the time alone."""
    read_surroundings(forces, t, point.sky)
    if len(reference):
        interpolate(reference, find(reference, t, 0), t, point.reference_x, point.reference_v)
        put(point.reference_a, oblate_gravity(forces.field, triple(point.reference_x, 0)))


@formula
def place(point: Record, x: Wide, v: Wide) -> None:
    """Put the satellite at this departure from the reference."""
    store(point.x, 0, load(point.reference_x, 0) + x)
    store(point.v, 0, load(point.reference_v, 0) + v)


@formula
def central(point: Record, mu: float) -> Wide:
    """The cheap part of the acceleration: the point mass's less the reference's."""
    x = triple(point.x, 0)
    r2 = dot(x, x)
    return -mu * math.sqrt(r2) / (r2 * r2) * packed(x) - load(point.reference_a, 0)


@formula
def turning(point: Record, oblateness: float) -> Wide:
    """dτ/dt, in its lane. `oblateness` is 3/2 J2 μ R²."""
    x = triple(point.x, 0)
    r2, momentum = dot(x, x), cross(x, triple(point.v, 0))
    g2, inverse2 = dot(momentum, momentum), 1 / r2
    gamma2 = g2 + 2 * oblateness * math.sqrt(r2) * inverse2 * (x[2] * x[2] * inverse2 - 1 / 3)
    return (math.sqrt(g2) + math.sqrt(max(gamma2, 0.0))) / 2 * inverse2 * unit(TAU)


@kernel
def evaluate(forces: ForceInputs, forms: PointForms, window: Record, t: float, point: Record) -> None:
    """Set point.others, which is the costly part of the acceleration."""
    v = triple(point.v, 0)
    others, drag = perturbation(forces, forms, t, triple(point.x, 0), v, point.sky)
    store(point.others, 0, packed(others))
    window.damping2 = dot(drag, drag) / (dot(v, v) + 1e-30)
    window.evaluations += 1


@kernel
def kick(forces: ForceInputs, forms: PointForms, window: Record, t: float, before: Record, point: Record) -> None:
    """Find radiation's effect over the step from `before` to time t."""
    near = triple(before.x, 0), triple(before.v, 0), triple(before.sky, SUN)
    far = triple(point.x, 0), triple(point.v, 0), triple(point.sky, SUN)
    a = plus(triple(before.a, 0), 1.0, triple(before.reference_a, 0))
    moved, gained, last = radiation_kick(forces, forms, near, far, a, t, window.step, window.fineness, window.spare_sky)
    put(point.kick_x, moved)
    put(point.kick_v, gained)
    put(point.radiation, last)


@formula
def advance_sums(h: float, before: Record, point: Record) -> None:
    """The leapfrog of numerical.weights, with radiation's kicks."""
    sum_v, a = load(before.sum_v, 0), load(before.a, 0)
    store(point.sum_x, 0, load(before.sum_x, 0) + (h * (sum_v + h / 2 * a) + load(point.kick_x, 0)))
    store(point.sum_v, 0, sum_v + (h / 2 * (a + load(point.a, 0)) + load(point.kick_v, 0)))
