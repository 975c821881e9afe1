"""Pictures for --plot. They need matplotlib, which is the `plot` extra."""

import io
import json
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from asop_service import earth
from asop_service.cli.output import emit
from asop_service.errors import AsopError
from asop_service.kernels.types import Array
from asop_service.operations.planning.flight import Flight
from asop_service.operations.prediction.propagate import predict
from asop_service.schema.columns import GeodeticColumns
from asop_service.schema.propagate import PropagateResult, PropagateSettings

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

SEA, LAND, INK, TRACK = "#eaf2f8", "#cfd8cc", "#22303c", "#c8401f"

_LAND_FILE = Path(earth.__file__).parent / "data" / "land.json"
_ENDINGS = (".png", ".svg", ".pdf")
_TRACK_REVOLUTIONS = 16  # more would only fill the map
_POINTS = 6000


def new_figure(path: Path) -> "Figure":
    """An empty figure that can be saved at `path`. Ask for it before the work, so that a refusal comes early."""
    if path.suffix.lower() not in _ENDINGS:
        raise AsopError("unknown_output_format", f"A plot's file name must end in {', '.join(_ENDINGS)}.")
    try:
        from matplotlib.figure import Figure
        from matplotlib.layout_engine import ConstrainedLayoutEngine
    except ImportError:
        raise AsopError("missing_extra", "--plot needs matplotlib, which is in the `plot` extra.") from None
    return Figure(figsize=(11, 9), dpi=120, layout=ConstrainedLayoutEngine(w_pad=0.12, h_pad=0.08))


def save_figure(figure: "Figure", path: Path) -> None:
    picture = io.BytesIO()
    figure.savefig(picture, format=path.suffix.lower()[1:])
    emit([picture.getvalue()], path)


def draw_world(axes: "Axes") -> None:
    """An equirectangular map, in degrees."""
    shapes = json.loads(_LAND_FILE.read_bytes())
    for kind, colour in ("land", LAND), ("lakes", SEA):
        for ring in shapes[kind]:
            axes.fill(*np.reshape(ring, (-1, 2)).T / 10, color=colour, linewidth=0)
    axes.set(xlim=(-180, 180), ylim=(-90, 90), xticks=range(-180, 181, 30), yticks=range(-90, 91, 30))
    axes.set(aspect="equal", facecolor=SEA, xlabel="Longitude (°)", ylabel="Latitude (°)")
    axes.grid(color="white", linewidth=0.6)


def draw_track(axes: "Axes", longitude_deg: Array, latitude_deg: Array, **style: Any) -> None:
    """A ground track that runs off one edge of the map and on at the other."""
    line: dict[str, Any] = {"color": TRACK, "linewidth": 0.9, **style}
    unwrapped = np.unwrap(longitude_deg, period=360)
    turns = np.rint(unwrapped / 360)
    for turn in np.unique(turns):
        near = np.convolve(turns == turn, np.ones(3), "full")[1:-1] > 0
        axes.plot(np.where(near, unwrapped - 360 * turn, np.nan), latitude_deg, **line)


def _below(flight: Flight, first_s: float, last_s: float) -> tuple[Array, GeodeticColumns]:
    times = np.linspace(first_s, last_s, _POINTS).tolist()
    dense = predict(flight, PropagateSettings.parse({"at": {"seconds": times}, "include": ["geodetic"]}))
    assert dense.geodetic is not None
    return dense.elapsed_s, dense.geodetic


def draw_prediction(figure: "Figure", flight: Flight, result: PropagateResult) -> None:
    """The ground track and the height over a result's span, sampled finely whatever its rows are."""
    times = np.append(result.elapsed_s, flight.seconds_to(str(result.final.epoch), "/stop"))
    first_s, last_s = float(times.min()), float(times.max())
    elapsed_s, whole = _below(flight, first_s, last_s)
    share = _TRACK_REVOLUTIONS / max(np.ptp(result.revolutions) if len(result.revolutions) else 0, _TRACK_REVOLUTIONS)
    track = whole if share == 1 else _below(flight, last_s - share * (last_s - first_s), last_s)[1]
    world, heights = figure.subplots(2, 1, height_ratios=(2.5, 1))
    draw_world(world)
    draw_track(world, track.longitude_deg, track.latitude_deg)
    for row, marker, label in (0, "o", "Earliest"), (-1, "s", "Reentry" if result.status == "reentered" else "Latest"):
        world.plot(track.longitude_deg[row], track.latitude_deg[row], marker, color=INK, label=label, clip_on=False)
    world.legend(loc="lower left", ncols=2)
    world.set_title("Ground track" + (f", last {_TRACK_REVOLUTIONS} revolutions" if share < 1 else ""), loc="left")
    unit, unit_s = ("Days", 86400) if last_s - first_s > 2 * 86400 else ("Hours", 3600)
    heights.plot(elapsed_s / unit_s, whole.height_km, color=TRACK, linewidth=0.9)
    heights.set(xlabel=f"{unit} from {flight.epoch_at(0.0)[:19]} {result.time_scale}", ylabel="Height (km)")
    heights.set_title("Height above the WGS 84 ellipsoid", loc="left")
    heights.margins(x=0)
    heights.ticklabel_format(useOffset=False)
    heights.grid(color="#dddddd", linewidth=0.6)
    name = result.final.name or result.final.object_id or "Prediction"
    figure.suptitle(f"{name[:80]}, by the {result.model.method} method", color=INK, weight="bold", parse_math=False)
