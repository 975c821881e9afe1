"""The reference trajectories and real data that the benchmarks run on."""

import json
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

SHARED = Path(__file__).resolve().parents[2] / "shared"


@dataclass(frozen=True)
class Case:
    """A request, and the positions that it should yield."""

    name: str
    request: dict[str, Any]
    elapsed_s: np.ndarray
    position_km: np.ndarray

    def final_error_m(self, position_km: np.ndarray) -> float:
        return float(np.linalg.norm(position_km - self.position_km[-1]) * 1e3)

    def asking(self, **changes: Any) -> dict[str, Any]:
        """The request with these fields changed; None removes one."""
        return {key: value for key, value in (self.request | changes).items() if value is not None}


def load_case(name: str, folder: str = "reference") -> Case:
    path = SHARED / folder / f"{name}.json"
    if not path.is_file():
        raise SystemExit(f"The benchmarks need the developers' data folder beside the project; {path} is missing.")
    case = json.loads(path.read_text())
    expected = case["expected"]
    return Case(name, case["request"], np.array(expected["elapsed_s"], float), np.array(expected["position_km"]))
