"""The summed Gauss-Jackson integrator.

The step is constant for as long as it suits. Nodes come from the middle of the window, where the formulas are
some hundred times more accurate than at its end. To change the step, a new window is started about the latest
node, so the error that a change freezes in is only that of the middle formulas.
"""

import math

from asop_service.earth.constants import WGS84_RADIUS_KM
from asop_service.forces.inputs import ForceInputs
from asop_service.forces.point import PointForms, height_at
from asop_service.forces.vectors import dot, norm, plus, triple
from asop_service.kernels.jit import formula, kernel
from asop_service.kernels.types import Array, Record
from asop_service.kernels.wide import load, splat, store
from asop_service.propagation.numerical.nodes import FIRST, SECOND, TAU, THIRD, TIME, VALUE
from asop_service.propagation.numerical.weights import (
    CURVATURE,
    HIGHEST_DIFFERENCE,
    LAST,
    MIDDLE,
    POINTS,
    POSITION,
    SLOPE,
    VELOCITY,
)
from asop_service.propagation.numerical.window import (
    advance_sums,
    central,
    evaluate,
    kick,
    place,
    set_acceleration,
    slot,
    time_of,
    turning,
    visit,
    weighted,
)

# Why `integrate` returned
PAUSED, DOWN, STRAYED, STALLED = range(4)

SHORTEST_STEP_S = 1e-5
LONGEST_STEP_S = 6000.0  # the window then stays within the margin of the force model's tables

_STRAY = 0.02  # the departure, as a share of the distance, at which the reference is renewed
_STIFF = 1e-6  # the share of the speed lost in a step past which the corrected point is evaluated in full
_EDGE = 70.0  # the highest difference of gravity beside a jump j in the acceleration, over μ j h²/r³
_CALM_LOAD = 1.9**-POINTS


@formula
def _oblateness(forces: ForceInputs) -> float:
    return 1.5 * forces.field.j2 * forces.field.mu * forces.field.radius**2


@formula
def _allowed_difference(window: Record, mu: float, point: Record) -> float:
    """The most that the highest difference of the acceleration may be.

    Its floor lies far enough above the noise of rounding for a step that is too short to be seen as such.
    """
    x = triple(point.x, 0)
    return float(window.roughness / abs(window.step) + 1e-9 * mu / dot(x, x) + 2e-7 * norm(triple(point.others, 0)))


@formula
def _shadows_difference(window: Record, ring: Array, mu: float) -> float:
    """Gravity's answer to a shadow's edge in the window. The kicks allow for it; a new start there would not."""
    least, most = math.inf, 0.0
    for k in range(1, POINTS):
        push = triple(ring[slot(window, k)].radiation, 0)
        least, most = min(least, dot(push, push)), max(most, dot(push, push))
    r = norm(triple(ring[slot(window, MIDDLE)].x, 0))
    return float(_EDGE * mu * (math.sqrt(most) - math.sqrt(least)) * window.step * window.step / (r * r * r))


@kernel
def _load(window: Record, ring: Array, mu: float) -> float:
    """How hard the step is pressed: 1 at its limit, and growing as the step to the power POINTS."""
    point = ring[slot(window, LAST)]
    x, v = triple(point.x, 0), triple(point.v, 0)
    rate = math.sqrt(max(dot(v, v), mu / norm(x)) / dot(x, x))
    reach = abs(window.step) * max(
        rate / window.turn, 1 / (LONGEST_STEP_S * window.fineness), 20 * math.sqrt(window.damping2)
    )
    store(window.spare, 0, weighted(window, HIGHEST_DIFFERENCE))
    difference, allowed = norm(triple(window.spare, 0)), _allowed_difference(window, mu, point)
    rough = difference / (allowed + _shadows_difference(window, ring, mu) if difference > allowed / 2 else allowed)
    return float(max(reach**POINTS, rough)) if rough < 1e30 else 1e30


@kernel
def _settle(window: Record, ring: Array, mu: float, oblateness: float) -> None:
    """Place every point by the present accelerations, with the middle one at the latest node, and renew them."""
    h, middle = window.step, ring[MIDDLE]
    for k in range(1, POINTS):
        advance_sums(h, ring[k - 1], ring[k])
    shift_x = load(window.x, 0) - h * h * weighted(window, POSITION[MIDDLE]) - load(middle.sum_x, 0)
    shift_v = load(window.v, 0) - h * weighted(window, VELOCITY[MIDDLE]) - load(middle.sum_v, 0)
    for k in range(POINTS):
        point = ring[k]
        sum_x, sum_v = load(point.sum_x, 0) + shift_x + (k - MIDDLE) * h * shift_v, load(point.sum_v, 0) + shift_v
        store(point.sum_x, 0, sum_x)
        store(point.sum_v, 0, sum_v)
        place(point, sum_x + h * h * weighted(window, POSITION[k]), sum_v + h * weighted(window, VELOCITY[k]))
    for k in range(POINTS):
        point = ring[k]
        set_acceleration(window, ring, k, central(point, mu) + load(point.others, 0) + turning(point, oblateness))


@formula
def _start(forces: ForceInputs, forms: PointForms, reference: Array, window: Record, ring: Array) -> bool:
    """Fill the window about the latest node by iteration. False if that does not converge."""
    mu, oblateness = forces.field.mu, _oblateness(forces)
    window.origin, window.count, window.calm = window.t, 0, 0
    for k in range(POINTS):
        point = ring[k]
        visit(forces, reference, time_of(window, k), point)
        set_acceleration(window, ring, k, splat(0.0))
        for row in (point.sum_x, point.sum_v, point.others, point.kick_x, point.kick_v):
            store(row, 0, splat(0.0))
    change = math.inf
    for attempt in range(12):
        for _ in range(6 if attempt == 0 else 3):
            _settle(window, ring, mu, oblateness)
        if change < 3e-3 * _allowed_difference(window, mu, ring[MIDDLE]):
            return True
        change = 0.0
        for k in range(POINTS):
            point = ring[k]
            before = triple(point.a, 0)
            evaluate(forces, forms, window, time_of(window, k), point)
            set_acceleration(window, ring, k, central(point, mu) + load(point.others, 0) + turning(point, oblateness))
            change += norm(plus(triple(point.a, 0), -1.0, before)) / POINTS
            if forces.radiation != 0 and k > 0:
                kick(forces, forms, window, time_of(window, k), ring[k - 1], point)
        if attempt == 0:  # the points have yet to feel any kick
            change = math.inf
    return False


@formula
def _step(forces: ForceInputs, forms: PointForms, reference: Array, window: Record, ring: Array) -> None:
    """Predict, evaluate, correct, and find the point mass's attraction at the corrected point."""
    h, t, mu, oblateness = window.step, time_of(window, POINTS), forces.field.mu, _oblateness(forces)
    before, point = ring[slot(window, LAST)], ring[slot(window, POINTS)]
    visit(forces, reference, t, point)
    half_v = load(before.sum_v, 0) + h / 2 * load(before.a, 0)
    x = load(before.sum_x, 0) + h * half_v + h * h * weighted(window, POSITION[POINTS])
    v = half_v + h * weighted(window, VELOCITY[POINTS])
    place(point, x, v)
    if forces.radiation != 0:
        kick(forces, forms, window, t, before, point)
        place(point, x + load(point.kick_x, 0), v + load(point.kick_v, 0))
    window.count += 1
    tau_rate = turning(point, oblateness)  # nothing depends on τ, so the predicted point is good enough
    for corrected in range(2):
        central_a = central(point, mu) + tau_rate
        if not corrected or h * h * window.damping2 > _STIFF**2:
            evaluate(forces, forms, window, t, point)
        set_acceleration(window, ring, LAST, central_a + load(point.others, 0))
        advance_sums(h, before, point)
        if not corrected:
            x = load(point.sum_x, 0) + h * h * weighted(window, POSITION[LAST])
            place(point, x, load(point.sum_v, 0) + h * weighted(window, VELOCITY[LAST]))


@kernel
def _emit(window: Record, ring: Array, has_reference: bool, node: Array) -> None:
    """Make the middle point the latest node."""
    h, point = window.step, ring[slot(window, MIDDLE)]
    if window.count > 0:
        window.t = time_of(window, MIDDLE)
        store(window.x, 0, load(point.sum_x, 0) + h * h * weighted(window, POSITION[MIDDLE]))
        store(window.v, 0, load(point.sum_v, 0) + h * weighted(window, VELOCITY[MIDDLE]))
    slope = weighted(window, SLOPE)
    if has_reference:
        for k in range(POINTS):
            slope += SLOPE[k] * load(ring[slot(window, k)].reference_a, 0)
    store(window.spare, 0, (1 / (h * h)) * weighted(window, CURVATURE))
    curvature = window.spare[TAU]
    store(window.spare, 0, (1 / h) * slope)
    node[TIME] = window.t
    for c in range(3):
        node[VALUE + c], node[FIRST + c] = window.x[c] + point.reference_x[c], window.v[c] + point.reference_v[c]
        node[SECOND + c], node[THIRD + c] = point.a[c] + point.reference_a[c] + point.radiation[c], window.spare[c]
    node[VALUE + TAU], node[FIRST + TAU] = window.v[TAU], point.a[TAU]
    node[SECOND + TAU], node[THIRD + TAU] = window.spare[TAU], curvature


@formula
def _resize(window: Record, load: float) -> None:
    window.step *= min(max(0.72 * load ** (-1 / POINTS), 0.1), 3.0)
    window.count = -1


@formula
def _lengthen_when_calm(window: Record, load: float) -> None:
    window.calm_load = max(window.calm_load, load) if window.calm else load
    window.calm = window.calm + 1 if load < _CALM_LOAD else 0
    if window.calm > POINTS:
        _resize(window, window.calm_load)


@formula
def _aim_at_end(window: Record) -> None:
    """Put a node at the arc's end. A burn or another prediction may start there, and needs a node's true velocity."""
    left = window.end - window.t
    if 0.01 < left / window.step < 0.99 and abs(left) > 100 * SHORTEST_STEP_S:
        window.step, window.count = left, -1


@kernel
def integrate(
    forces: ForceInputs, forms: PointForms, reference: Array, window: Record, ring: Array, until: float, nodes: Array
) -> tuple[int, int]:
    """Write nodes, from the latest one on, until one is past `until` or there is no room. Returns their number and why.

    `reference` holds the reference orbit's nodes or nothing.
    """
    count, window.lowest = 0, math.inf
    if window.count >= 0:
        _emit(window, ring, len(reference) > 0, nodes[0])
        count, window.lowest = 1, norm(triple(nodes[0], VALUE))
    for _ in range(len(nodes) - 1):
        if abs(window.step) < SHORTEST_STEP_S:
            return count, STALLED
        if window.count >= 0:
            _step(forces, forms, reference, window, ring)
        elif not _start(forces, forms, reference, window, ring):
            _resize(window, 100.0)
            continue
        load = _load(window, ring, forces.field.mu)
        if load > 1:
            _resize(window, load)
            continue
        if window.count == 0 and count > 0:
            continue
        _emit(window, ring, len(reference) > 0, nodes[count])
        x = triple(nodes[count], VALUE)
        count, window.lowest = count + 1, min(window.lowest, norm(x))
        if norm(x) < WGS84_RADIUS_KM + window.floor and height_at(x, ring[slot(window, MIDDLE)].sky) < window.floor:
            return count, DOWN
        if len(reference) and norm(triple(window.x, 0)) > _STRAY * norm(x):
            return count, STRAYED
        _lengthen_when_calm(window, load)
        _aim_at_end(window)
        if (window.t - until) * window.step >= 0:
            break
    return count, PAUSED
