"""Sweeps the remainder into a segment's path until it is as accurate as asked."""

import math
from typing import NamedTuple

from asop_service.forces.block import LANES
from asop_service.forces.inputs import ForceInputs
from asop_service.kernels.heap import carve, is_overdrawn, view
from asop_service.kernels.jit import kernel
from asop_service.kernels.types import Record
from asop_service.kernels.wide import splat, store
from asop_service.propagation.analytical import plan, shadow
from asop_service.propagation.analytical.budget import Errors
from asop_service.propagation.analytical.equations import Axes
from asop_service.propagation.analytical.estimates import Strain, left_by_sweep, left_by_sweep_before
from asop_service.propagation.analytical.grid import whole_blocks
from asop_service.propagation.analytical.path import MARGIN, along_path, guess_place
from asop_service.propagation.analytical.records import spacing_of
from asop_service.propagation.analytical.remainder import correct, path_rates
from asop_service.propagation.analytical.sampling import aliasing
from asop_service.propagation.analytical.series import Averaged
from asop_service.propagation.analytical.shadow import call_shade
from asop_service.propagation.analytical.stencil import roughness
from asop_service.propagation.analytical.terms import trimmed
from asop_service.propagation.analytical.vectors import DRIVER_COUNT, RHO4
from asop_service.propagation.analytical.workspace import Workspace

_MOST_SWEEPS = 16
_ENERGY_BY_ROUGHNESS, _RIPPLE_BY_ROUGHNESS = 0.4, 0.6  # the quadrature's errors, over the roughness times the step
# The first is so many times greater where the field has waves shorter than two steps, which pass for long ones.
_PAST_NYQUIST = 3.0  # `python -m benchmarks rough_starts` shows whether it is enough
_ENERGY_POWER, _RIPPLE_POWER = 0.12, 0.45  # the points needed grow as these powers of those errors
_LEFT_TO_SWEEPS = 0.2  # of the goal: the tesserals' highest Chebyshev terms, which a sweep finds with the rest
_STALE_SHARE = 0.3  # of the goal, past which the shadow is weighed again
_ASTRAY_M_A_KM = 500.0  # a correction, for each km of the semi-major axis, that shows no settling


class Goal(NamedTuple):
    """What the sweeps are asked for."""

    end_s: float  # of the whole arc
    degree: int
    allowed: Errors
    lowest_km: float  # the distance from the centre that the path must stay above
    shade: int  # the address of `shadow.shade`, where there is radiation


@kernel
def sweep(
    forces: ForceInputs, axes: Axes, averaged: Averaged, strain: Strain, goal: Goal, segment: Record, work: Workspace
) -> Errors:
    """Leave the corrected path in the heap, at the segment's spacing or a finer one if the forces turn out to need it.

    The error in position is infinite if the path does not settle or clear the ground, or the heap is overdrawn.
    """
    (points, block, heap, _), series, allowed = work, averaged.series, goal.allowed
    spare, excess = carve(heap, ((averaged.terms.nodes + 1) * DRIVER_COUNT, 8)), carve(heap, (8,))
    store(excess, 0, splat(0.0))
    terms = trimmed(averaged.terms, series.metres, _LEFT_TO_SWEEPS * allowed.position_m)
    mark, failed, splits = heap[0], Errors(math.inf, 0.0, 0.0), 1
    while True:
        spacing, heap[0], segment.kept_first = spacing_of(segment), mark, int(mark)
        path = along_path(axes, terms, strain.span, spacing, heap)
        count, segment.kept_end = len(path.y), int(heap[0])
        rate, light, bins = carve(heap, (count + LANES, 8)), carve(heap, (count,)), carve(heap, (spacing.angles, 8))
        if is_overdrawn(heap):
            return failed
        # The quadrature's errors are measured on the first revolution, in full sunlight: the shadow has its weights.
        first = min(whole_blocks(math.ceil(spacing.angles / spacing.cycle) + MARGIN), count)
        for i in range(first):
            light[i] = 1.0
        lowest_km = path_rates(forces, goal.degree, axes, path, 0, light, points, block, rate[:first])
        energy, ripple_m = roughness(rate, first - MARGIN, MARGIN, series.metres, spare)
        energy *= _ENERGY_BY_ROUGHNESS * path.step / series.start[0, RHO4]
        if 2 * goal.degree * spacing.cycle > spacing.angles:
            energy *= _PAST_NYQUIST
        ripple_m *= _RIPPLE_BY_ROUGHNESS * path.step
        if forces.radiation:
            splits, mistimed = shadow.sampling(forces.radiation, strain, path.step, allowed.energy / 2)
            crossings = call_shade(goal.shade, (forces, axes, path, splits, float(MARGIN), work, rate, light, excess))
            misplaced = shadow.misplacing(forces.radiation, crossings, series.start[0, RHO4])
            energy = math.hypot(energy, mistimed * (crossings.blur_s2 > 0)) + misplaced
            ripple_m += shadow.ripple_m(forces.radiation, crossings)
        more = max((energy / allowed.energy) ** _ENERGY_POWER, (ripple_m / allowed.ripple_m) ** _RIPPLE_POWER)
        if not more > 1 or plan.is_finest(spacing):
            break
        segment.angles = plan.spacing_for(spacing.angles / spacing.cycle * min(1.05 * more, 3.0), spacing.cycle).angles

    energy = math.hypot(energy, aliasing(strain.shape, strain.loss * (forces.scale_height == 0), strain.span, spacing))
    previous_m, stale_m, unseen_m = math.inf, 0.0, 0.0
    for done in range(_MOST_SWEEPS):
        if stale_m > _STALE_SHARE * allowed.position_m:
            call_shade(goal.shade, (forces, axes, path, splits, float(MARGIN), work, rate, light, excess))
            stale_m = 0.0
        first = 0 if done or forces.radiation else first  # those rates are known already
        found_km = path_rates(forces, goal.degree, axes, path, first, light, points, block, rate[first:count])
        if not (found_km > goal.lowest_km and (lowest_km > goal.lowest_km or not first)):
            break
        made = correct(axes, averaged.grid, series, path, rate, excess, spare, bins)
        change_m = 2 * (made.timing_m + made.shape_m)
        stalled = done > 2 and (change_m > previous_m or done == _MOST_SWEEPS - 1)
        if not change_m < _ASTRAY_M_A_KM * strain.shape.a or (stalled and change_m > 1):
            break
        stale_m += shadow.staleness_m(forces.radiation, strain, made)
        left_m = max(left_by_sweep(strain, made, segment.error_terms), change_m * min(change_m / previous_m, 1.0))
        left_m = max(left_m, unseen_m) + stale_m
        if left_m < allowed.position_m or stalled:
            if forces.radiation:
                end = min(
                    max(guess_place(path.time, axes.direction * goal.end_s, first - MARGIN), MARGIN), count - MARGIN - 1
                )
                lost = view(segment.end_excess, 0, (8,))
                call_shade(goal.shade, (forces, axes, path, splits, end, work, rate, light[:LANES], lost))
            segment.sweeps = done + 1
            return Errors(left_m, energy, ripple_m)
        previous_m, unseen_m = change_m, left_by_sweep_before(strain, made) if done else 0.0
    return failed
