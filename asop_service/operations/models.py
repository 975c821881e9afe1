"""What this installation can do."""

from typing import Any, get_args

from asop_service.earth.constants import MU_KM3_S2, RADIUS_KM
from asop_service.earth.frames import Frame
from asop_service.earth.time import TimeScale
from asop_service.forces.gravity_field import MAX_DEGREE
from asop_service.operations.tables_in_use import table_spans, tables_digest
from asop_service.schema.forces import Atmosphere
from asop_service.schema.orbits import Orbit
from asop_service.schema.propagate import Method
from asop_service.schema.service import DataTable, GravityModel, ModelsResult
from asop_service.version import __version__


def _tags(union: Any, name: str) -> list[str]:
    return [member.model_fields[name].default for member in get_args(get_args(union)[0])]


def models() -> ModelsResult:
    """List the methods, frames and force models on offer, and the span of each data table."""
    return ModelsResult(
        version=__version__,
        methods=list(get_args(Method)),
        orbit_types=_tags(Orbit, "type"),
        frames=list(get_args(Frame)),
        time_scales=list(get_args(TimeScale)),
        atmospheres=_tags(Atmosphere, "model"),
        gravity=GravityModel(name="EGM2008", max_degree=MAX_DEGREE, mu_km3_s2=MU_KM3_S2, radius_km=RADIUS_KM),
        tables=[DataTable(**each._asdict()) for each in table_spans()],
        tables_digest=tables_digest(),
    )
