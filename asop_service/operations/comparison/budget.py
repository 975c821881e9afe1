"""How far each force, and each class of term, moves an orbit."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from asop_service.analysis.comparison import resolved_m, rtn_axes, summarised, without_each_force
from asop_service.analysis.mean_elements import states_on
from asop_service.earth.frames import to_working
from asop_service.errors import AsopError, Notice
from asop_service.forces.model import ForceModel
from asop_service.forces.settings import ForceSettings, GravitySettings
from asop_service.kernels.types import Array
from asop_service.operations.planning.flight import Flight
from asop_service.operations.prediction.mean_rows import mean_rows
from asop_service.operations.prediction.rows import flown
from asop_service.progress import checkpoint
from asop_service.propagation.trajectory import Trajectory
from asop_service.schema.compare import Budget, BudgetEntry


def _under(flight: Flight, settings: ForceSettings) -> Flight:
    return replace(flight, model=ForceModel(settings, flight.model.epoch))


def _variants(flight: Flight) -> Iterator[tuple[str, Flight]]:
    for name, settings in without_each_force(flight.model.settings):
        yield name, _under(flight, settings)
    if flight.maneuvers:
        yield "maneuvers", replace(flight, maneuvers=())


class _Ledger:
    """The prediction at the rows, and the entries measured from it."""

    def __init__(self, flight: Flight, trajectory: Trajectory, elapsed_s: Array) -> None:
        self.flight, self.elapsed_s = flight, elapsed_s
        self.position_km, velocity_km_s, _ = flight.states(trajectory, elapsed_s)
        self.axes = rtn_axes(self.position_km, velocity_km_s)
        self.notices: list[Notice] = []

    def solved(self, flight: Flight) -> tuple[Trajectory, NDArray[np.intp]]:
        """A variant's trajectory, and the rows that it reaches."""
        checkpoint()
        trajectory = flight.solve(float(self.elapsed_s.min()), float(self.elapsed_s.max()))
        return trajectory, np.flatnonzero(flown(trajectory, self.elapsed_s))

    def entry(self, name: str, rows: NDArray[np.intp], difference_km: Array) -> list[BudgetEntry]:
        if len(rows) < len(self.elapsed_s):
            detail = f"Without `{name}` the satellite comes down, so that entry has only the {len(rows):,} rows before."
            self.notices.append(Notice("budget_incomplete", detail))
        return [BudgetEntry(name=name, **summarised(resolved_m(self.axes[rows], difference_km)))] if len(rows) else []

    def force(self, name: str, without: Flight) -> list[BudgetEntry]:
        trajectory, rows = self.solved(without)
        return self.entry(name, rows, self.position_km[rows] - without.states(trajectory, self.elapsed_s[rows])[0])

    def terms(self) -> list[BudgetEntry]:
        """From the prediction, to one without the tesserals' terms, to its mean orbit, to two-body motion."""
        settings, epoch = self.flight.model.settings, self.flight.model.epoch
        gravity, earth = replace(settings.gravity, tesserals="mean_energy"), settings.earth_orientation
        zonal = _under(replace(self.flight, method="analytical"), replace(settings, gravity=gravity))
        trajectory, rows = self.solved(zonal)
        times = np.append(0.0, self.elapsed_s[rows])
        elements, notices = mean_rows(zonal, trajectory, "GCRF", times)
        self.notices += notices
        mean_km, mean_km_s = to_working("GCRF", epoch, times, *states_on(gravity.mu_km3_s2, elements), earth)
        two_body = _under(zonal, ForceSettings(GravitySettings(mu_km3_s2=gravity.mu_km3_s2), earth_orientation=earth))
        two_body = replace(two_body, position_km=mean_km[0], velocity_km_s=mean_km_s[0])
        conic = two_body.solve(float(times.min()), float(times.max()))
        reached = flown(conic, times[1:])
        zonal_km = (trajectory.states(times) if gravity.order else zonal.states(trajectory, times)).position_km[1:]
        secular_km = mean_km[1:][reached] - two_body.states(conic, times[1:][reached]).position_km
        return [
            *self.entry("secular_and_long_period", rows[reached], secular_km),
            *self.entry("short_period", rows, zonal_km - mean_km[1:]),
            *(self.entry("tesseral", rows, self.position_km[rows] - zonal_km) if gravity.order else ()),
        ]


def budget_of(flight: Flight, trajectory: Trajectory, elapsed_s: Array) -> tuple[Budget, list[Notice]]:
    """The budget over these rows, which the trajectory reaches."""
    ledger = _Ledger(flight, trajectory, elapsed_s)
    forces = [entry for name, without in _variants(flight) for entry in ledger.force(name, without)]
    try:
        terms = ledger.terms()
    except AsopError as error:
        if error.code != "open_orbit":
            raise
        terms = []
        ledger.notices.append(Notice("budget_incomplete", "An open orbit has no classes of term."))
    return Budget(forces=sorted(forces, key=lambda entry: -entry.distance.max_m), terms=terms), ledger.notices
