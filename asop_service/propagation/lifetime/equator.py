"""From the axes of the equator of date, in which the mean orbit is followed, to a model's working axes."""

import numpy as np

from asop_service.earth.frames import rotation_matrices
from asop_service.forces.earth_axes import tilted
from asop_service.forces.model import ForceModel
from asop_service.kernels.types import Array


def equator_axes(model: ForceModel, elapsed_s: float) -> Array:
    """The matrix whose rows are those axes: the working axes after the shortest turn that carries z to the pole."""
    pole = rotation_matrices("TEME", model.epoch, np.array([elapsed_s]), model.settings.earth_orientation)[0, 2]
    return np.array([tilted((x, y, z), (pole[0], pole[1])) for x, y, z in np.eye(3)]).T
