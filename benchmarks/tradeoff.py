"""Error against time for each method, as the picture that the docs show."""

from pathlib import Path

from matplotlib.figure import Figure

from benchmarks.cases import load_case
from benchmarks.speed import final_error_m, heyoka_at, ours
from benchmarks.timing import best_times

PICTURE = Path(__file__).resolve().parents[1] / "docs" / "images" / "error-against-time.png"

_CASES = {"shuttle_8x8_drag": "Shuttle, 8×8 and drag", "station_36x36": "Station, 36×36"}
_COLOURS = {"analytical": "#0b63ce", "numerical": "#d9730d", "heyoka": "#5f6b7a"}
_REFERENCE_M = 1e-3  # the reference trajectories' own rounding


def _points(name: str) -> dict[str, list[tuple[float, float]]]:
    """Milliseconds and metres, from the loosest setting to the tightest."""
    case, runs = load_case(name), []
    for method in ("analytical", "numerical"):
        for tolerance_m in (1000, 100, 10, 1, 0.1, 0.01):
            request = case.asking(step=None, method=method, tolerance_m=tolerance_m)
            runs.append((method, ours(request), final_error_m(case, request)))
    runs += [("heyoka", *heyoka_at(name, 10.0**-power)) for power in range(6, 13)]
    points: dict[str, list[tuple[float, float]]] = {method: [] for method in _COLOURS}
    for (method, _, error_m), seconds in zip(runs, best_times(*(call for _, call, _ in runs)), strict=True):
        points[method].append((seconds * 1e3, max(error_m, _REFERENCE_M)))
    return points


def main() -> None:
    figure = Figure(figsize=(9, 3.8), layout="constrained")
    panels = figure.subplots(1, 2, sharey=True)
    for panel, (name, title) in zip(panels, _CASES.items(), strict=True):
        for method, points in _points(name).items():
            panel.loglog(*zip(*points, strict=True), "o", color=_COLOURS[method], label=method, markersize=5)
        panel.axhline(1, color="black", linewidth=0.6, linestyle=":")
        panel.set(title=title, xlabel="Time for 7 days (ms)")
        panel.grid(alpha=0.25)
        panel.spines[["top", "right"]].set_visible(False)
    panels[0].set_ylabel("Error of the final position (m)")
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside upper center", ncols=3, frameon=False)
    PICTURE.parent.mkdir(exist_ok=True)
    figure.savefig(PICTURE, dpi=130)
    print(f"Drew {PICTURE.name}")


if __name__ == "__main__":
    main()
