"""What is asked of every orbit, and the arrays that the answers go in."""

import contextlib
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from typing import NamedTuple, Self, TypeAlias

import numpy as np
from numpy.typing import NDArray

from asop_service.earth.frames import Frame
from asop_service.earth.time import Instant
from asop_service.errors import AsopError, Notice
from asop_service.forces.settings import ForceSettings
from asop_service.kernels.types import Array
from asop_service.operations.planning.forces import forces_echo
from asop_service.schema.forces import Spacecraft
from asop_service.schema.propagate import Dynamics, Method, ModelUsed

Places: TypeAlias = NDArray[np.int64]  # of orbits, in the arrays


@dataclass(frozen=True, slots=True)
class ArrayJob:
    """`seconds` rise, and count from `epoch`; without one, from each orbit's own."""

    seconds: Array
    epoch: Instant | None
    frame: Frame
    dynamics: Dynamics
    last: int  # which of the seconds was given last
    rotations: dict[object, Array] = field(default_factory=dict)  # those worked out so far, by what they turn from

    @classmethod
    def at(cls, seconds: Array, epoch: Instant | None, frame: Frame, dynamics: Dynamics) -> Self:
        """For seconds in any order."""
        rising = np.sort(seconds)
        return cls(rising, epoch, frame, dynamics, int(rising.searchsorted(seconds[-1])))


class Used(NamedTuple):
    """What one orbit was flown with. The settings' own coefficients of drag and radiation need not be its."""

    method: Method
    settings: ForceSettings | None = None
    spacecraft: Spacecraft | None = None
    ballistic_coefficient_m2_kg: float | None = None  # an element set's, which the spacecraft then takes

    def echo(self, tolerance_m: float) -> ModelUsed:
        forces = forces_echo(self.settings) if self.settings else None
        body, ballistic = self.spacecraft, self.ballistic_coefficient_m2_kg
        if body and ballistic is not None:
            body = body.model_copy(update={"ballistic_coefficient_m2_kg": ballistic})
        return ModelUsed.model_construct(
            method=self.method, tolerance_m=tolerance_m, forces=forces, spacecraft=body, maneuvers=None
        )


@dataclass(frozen=True, slots=True)
class ArrayRows:
    """Each array has an entry for each orbit. A slice shares them, so that threads can each fill their own."""

    position_km: Array
    velocity_km_s: Array
    revolutions: Array  # from the orbit's epoch; no columns unless they are wanted
    error_estimate_m: Array
    expected_error_m: Array
    end_s: Array  # on the job's clock, where the satellite came down or the method failed; otherwise NaN
    catalog_number: NDArray[np.int64]  # or −1
    errors: NDArray[np.object_]  # an AsopError, or None
    notices: NDArray[np.object_]  # a tuple of them, or None
    used: NDArray[np.object_]  # a Used or a ModelUsed, or None

    @classmethod
    def empty(cls, orbits: int, times: int, with_revolutions: bool = False) -> Self:
        position, velocity = np.empty((orbits, times, 3)), np.empty((orbits, times, 3))
        (estimate_m, expected_m, end_s), (errors, notices, used) = (
            np.full((3, orbits), np.nan),
            np.empty((3, orbits), object),
        )
        revolutions, numbers = np.empty((orbits, times * with_revolutions)), np.full(orbits, -1)
        return cls(position, velocity, revolutions, estimate_m, expected_m, end_s, numbers, errors, notices, used)

    def __getitem__(self, part: slice) -> Self:
        return type(self)(*(getattr(self, name)[part] for name in self.__slots__))

    def describe(self, places: Places | list[int], used: Used | ModelUsed, notices: Iterable[Notice]) -> None:
        """Say what these orbits were flown with, and what was assumed."""
        self.used[places], self.notices[places] = _boxed(used), _boxed(tuple(dict.fromkeys(notices)) or None)

    def warn(self, place: int, *notices: Notice) -> None:
        self.notices[place] = (*(self.notices[place] or ()), *notices)

    def blank(self, place: int, times: NDArray[np.bool_] | slice = slice(None)) -> None:
        """Mark rows that do not exist."""
        self.position_km[place, times] = self.velocity_km_s[place, times] = np.nan
        if self.revolutions.size:
            self.revolutions[place, times] = np.nan

    def refuse(self, place: int, error: AsopError) -> None:
        self.blank(place)
        self.errors[place], self.error_estimate_m[place], self.end_s[place] = error.with_traceback(None), np.nan, np.nan
        self.notices[place] = self.used[place] = None
        self.expected_error_m[place] = np.nan

    @contextlib.contextmanager
    def guarding(self, place: int) -> Iterator[None]:
        """Whatever is wrong with an orbit inside the block spoils only its own entry."""
        try:
            yield
        except AsopError as error:
            self.refuse(place, error)
        except ArithmeticError:
            self.refuse(place, AsopError("not_computable", "The numbers are too extreme to compute with.", "/orbit"))


def _boxed(value: object) -> NDArray[np.object_]:
    """NumPy would spread a tuple over the places that it is assigned to."""
    box = np.empty((), object)
    box[()] = value
    return box
