"""An analytical prediction: segments end to end, each as long as the orbit allows."""

import functools
import math
from dataclasses import replace

import numpy as np

from asop_service.earth.constants import WGS84_RADIUS_KM
from asop_service.errors import AsopError, Notice
from asop_service.forces.inputs import ForceInputs
from asop_service.kernels.jit import while_compiling
from asop_service.kernels.types import Array, Record
from asop_service.progress import checkpoint
from asop_service.propagation.analytical.compile_ahead import compiling_ahead
from asop_service.propagation.analytical.mean_energy import drop_tesserals
from asop_service.propagation.analytical.plan import SHORTEST_FIT
from asop_service.propagation.analytical.records import BEYOND_THEORY, OVERDRAWN, PROGRESS, SEGMENT, SOLVED
from asop_service.propagation.analytical.sampling import degree_sizes
from asop_service.propagation.analytical.segment import attempt_segment
from asop_service.propagation.analytical.shadow import address_of_shade
from asop_service.propagation.analytical.start import FARTHEST_KM
from asop_service.propagation.analytical.trajectory import AnalyticalTrajectory, Segment, kept_copy
from asop_service.propagation.analytical.workspace import grown, workspace
from asop_service.propagation.chain import Chain, separation_m
from asop_service.propagation.numerical.cowell import integrate_once, integrate_to_tolerance
from asop_service.propagation.numerical.run import StepLimits
from asop_service.propagation.trajectory import TIGHTEST_M, Arc, Trajectory

CLEARANCE_KM = 10.0  # the path's points may miss the lowest place by this much

while_compiling(attempt_segment, compiling_ahead)


def margin_s(mu: float, axis_km: float) -> float:
    """How far beyond an arc's ends the tables must reach, for a semi-major axis up to this."""
    return SHORTEST_FIT * math.sqrt(min(axis_km, FARTHEST_KM) ** 3 / mu)


def first_progress(arc: Arc) -> Record:
    """An array of one PROGRESS, at the arc's start."""
    state, direction = (
        [*arc.position_km.tolist(), *arc.velocity_km_s.tolist()],
        -1.0 if arc.end_s < arc.start_s else 1.0,
    )
    given = arc.start_s, arc.end_s, direction, arc.tolerance_m, WGS84_RADIUS_KM + arc.reentry_height_km + CLEARANCE_KM
    return np.frombuffer(np.array([*state, *given, math.inf] + [0.0] * 12), PROGRESS)


def next_segment(forces: ForceInputs, sizes: Array, progress: Record) -> Segment | None:
    """The longest segment that settles, or None where the theory has none to offer."""
    work, record, shade = workspace(), np.zeros(1, SEGMENT), address_of_shade(forces)
    while True:
        attempt_segment(forces, sizes, shade, progress[0], record[0], work)
        outcome, sweeps, first, end = record.view(np.int64)[:4].tolist()
        if outcome == SOLVED:
            kept = kept_copy(work.heap, first, end)
            return Segment(record, kept, None) if sweeps else Segment(record, None, kept)
        if outcome == BEYOND_THEORY:
            return None
        work = grown(work) if outcome == OVERDRAWN else work
        checkpoint()


def _solved_again(forces: ForceInputs, sizes: Array, before: bytes) -> Segment:
    segment = next_segment(forces, sizes, np.frombuffer(bytearray(before), PROGRESS))
    assert segment
    return segment


class _Prediction:
    """The state of one arc's solution, from segment to segment."""

    def __init__(self, arc: Arc) -> None:
        self.arc, self.progress, self.revolutions = arc, first_progress(arc), 0.0
        self.result = AnalyticalTrajectory(arc.start_s, -1.0 if arc.end_s < arc.start_s else 1.0)

    def advance(self, forces: ForceInputs) -> bool:
        """Add a segment, if the theory has one."""
        arc, result, progress = self.arc, self.result, self.progress
        sizes, before = degree_sizes(arc.model.settings.gravity), progress.tobytes()
        if (segment := next_segment(forces, sizes, progress)) is None:
            return False
        end_s, check, result.error_estimate_m = segment.record.view(float)[4:7].tolist()
        result.append(segment, end_s, self.revolutions, functools.partial(_solved_again, forces, sizes, before))
        result.energy_check = max(result.energy_check or 0.0, check, key=abs)
        if end_s != arc.end_s:
            position, velocity, revolutions = segment.state_at(end_s)
            progress["state"], progress["t"] = np.hstack([position, velocity]), end_s
            self.revolutions += revolutions.item()
            checkpoint((end_s - arc.start_s) / (arc.end_s - arc.start_s))
        return True


def _grown_m(arc: Arc, flown: Trajectory, steps: StepLimits, along_m: float, energy: float) -> float:
    """What errors in an arc's start grow to, measured by flying it again from ahead and with too little energy."""
    speed_km_s = float(np.linalg.norm(arc.velocity_km_s))
    ahead_s = min(along_m / (1000 * speed_km_s), abs(flown.end_s - arc.start_s))
    position, velocity, _ = flown.states(np.array([arc.start_s + math.copysign(ahead_s, arc.end_s - arc.start_s)]))
    binding = abs(arc.model.field.mu / float(np.linalg.norm(arc.position_km)) - speed_km_s**2 / 2)
    slower = velocity[0] * (1 - energy * binding / speed_km_s**2)
    return separation_m(flown, integrate_once(replace(arc, position_km=position[0], velocity_km_s=slower), steps))


def _finish_numerically(job: _Prediction) -> Trajectory:
    """The last revolutions of a decay, or an orbit that the theory cannot follow, by Cowell's method."""
    arc, result = job.arc, job.result
    progress = job.progress[0]
    position, velocity = progress["state"][:3].copy(), progress["state"][3:].copy()
    rest = replace(
        arc, position_km=position, velocity_km_s=velocity, start_s=result.end_s, tolerance_m=arc.tolerance_m / 2
    )
    tail, steps = integrate_to_tolerance(rest)
    grown_m = _grown_m(rest, tail, steps, float(progress["along_m"]), float(progress["energy"])) if len(result) else 0.0
    estimate_m = max(result.error_estimate_m, grown_m) + tail.error_estimate_m
    whole = Chain([result, tail]) if len(result) else tail
    whole.error_estimate_m = estimate_m
    whole.energy_check = result.energy_check
    if not tail.reentered:
        detail = (
            f"From {result.end_s:.0f} s the orbit is too low or too strongly perturbed for the analytical theory,"
            " so the rest was integrated numerically."
        )
        whole.notices = (*whole.notices, Notice("integrated_numerically", detail))
    return whole


def _fly(job: _Prediction, forces: ForceInputs) -> Trajectory:
    while job.advance(forces):
        if job.result.end_s == job.arc.end_s:
            return job.result
    return _finish_numerically(job)


def _without_tesserals(job: _Prediction, forces: ForceInputs) -> Trajectory:
    work = workspace()
    dropped_m = drop_tesserals(forces, job.progress[0], work)
    while work.heap[0] > len(work.heap):
        dropped_m = drop_tesserals(forces, job.progress[0], work := grown(work))
    result = _fly(job, forces._replace(field=forces.field._replace(order=0)))
    result.error_estimate_m += dropped_m
    return result


def tables_for(arc: Arc) -> ForceInputs:
    """The forces, for the arc and the margins of its segments."""
    mu = arc.model.field.mu
    inverse_axis = 2 / math.hypot(*arc.position_km.tolist()) - math.hypot(*arc.velocity_km_s.tolist()) ** 2 / mu
    if inverse_axis <= 0:
        detail = "The analytical theory needs a closed orbit, and this one is open. Use the method `numerical`."
        raise AsopError("open_orbit", detail, "/method")
    beyond_s = margin_s(mu, 1 / inverse_axis)
    return arc.model.tables(min(arc.start_s, arc.end_s) - beyond_s, max(arc.start_s, arc.end_s) + beyond_s)


def _solve(arc: Arc) -> Trajectory:
    job, forces = _Prediction(arc), tables_for(arc)
    is_full = arc.model.settings.gravity.tesserals == "full" or forces.field.order == 0
    return _fly(job, forces) if is_full else _without_tesserals(job, forces)


def solve_analytical(arc: Arc) -> Trajectory:
    """Predict an arc with the analytical theory. Where errors grew faster than was planned for, it is flown again."""
    result = _solve(arc)
    tighter_m = arc.tolerance_m**2 / (3 * result.error_estimate_m + 1e-300)
    if not TIGHTEST_M < tighter_m < arc.tolerance_m / 3 or arc.model.settings.gravity.tesserals != "full":
        return result
    return min(result, _solve(replace(arc, tolerance_m=tighter_m)), key=lambda each: each.error_estimate_m)
