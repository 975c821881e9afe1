"""The public library: the jobs and their models. Import these names from `asop_service` itself."""

from asop_service.errors import AsopError
from asop_service.operations.batch import iter_batch, propagate_batch
from asop_service.operations.compare import compare
from asop_service.operations.convert import convert
from asop_service.operations.decks import run_deck
from asop_service.operations.export import export
from asop_service.operations.models import models
from asop_service.operations.propagate import propagate
from asop_service.operations.read import read
from asop_service.operations.reentry import reentry
from asop_service.operations.warm_up import warm_up
from asop_service.schema.asop import DeckRequest, DeckResult
from asop_service.schema.base import ResultWarning
from asop_service.schema.batch import BatchError, BatchRequest, BatchResult
from asop_service.schema.columns import GeodeticColumns, KeplerianColumns, PoincareSimilarColumns
from asop_service.schema.compare import (
    CompareRequest,
    CompareResult,
    EphemerisReference,
    PredictionReference,
    TextReference,
)
from asop_service.schema.convert import ConvertRequest, ConvertResult
from asop_service.schema.file_orbits import OmmOrbit, TextOrbit, TleOrbit
from asop_service.schema.forces import (
    ExponentialAtmosphere,
    Forces,
    Gravity,
    GravityCoefficient,
    Jacchia71Atmosphere,
    Maneuver,
    NrlmsisAtmosphere,
    Spacecraft,
)
from asop_service.schema.orbits import (
    ApsidesOrbit,
    CartesianOrbit,
    EquinoctialOrbit,
    KeplerianOrbit,
    MeanKeplerianOrbit,
    Orbit,
    PoincareSimilarOrbit,
)
from asop_service.schema.propagate import ModelUsed, PropagateRequest, PropagateResult
from asop_service.schema.read import ReadResult
from asop_service.schema.reentry import ReentryRequest, ReentryResult
from asop_service.schema.service import ModelsResult
from asop_service.schema.times import At, Step, Stop

__all__ = [
    "ApsidesOrbit",
    "AsopError",
    "At",
    "BatchError",
    "BatchRequest",
    "BatchResult",
    "CartesianOrbit",
    "CompareRequest",
    "CompareResult",
    "ConvertRequest",
    "ConvertResult",
    "DeckRequest",
    "DeckResult",
    "EphemerisReference",
    "EquinoctialOrbit",
    "ExponentialAtmosphere",
    "Forces",
    "GeodeticColumns",
    "Gravity",
    "GravityCoefficient",
    "Jacchia71Atmosphere",
    "KeplerianColumns",
    "KeplerianOrbit",
    "Maneuver",
    "MeanKeplerianOrbit",
    "ModelUsed",
    "ModelsResult",
    "NrlmsisAtmosphere",
    "OmmOrbit",
    "Orbit",
    "PoincareSimilarColumns",
    "PoincareSimilarOrbit",
    "PredictionReference",
    "PropagateRequest",
    "PropagateResult",
    "ReadResult",
    "ReentryRequest",
    "ReentryResult",
    "ResultWarning",
    "Spacecraft",
    "Step",
    "Stop",
    "TextOrbit",
    "TextReference",
    "TleOrbit",
    "compare",
    "convert",
    "export",
    "iter_batch",
    "models",
    "propagate",
    "propagate_batch",
    "read",
    "reentry",
    "run_deck",
    "warm_up",
]
