from __future__ import annotations

import json
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._scenario import Overrides, ScenarioLike, native_of, warn


def _findings(text: str) -> dict[str, Any]:
    findings: dict[str, Any] = json.loads(text)
    warn(findings["warnings"], depth=4)
    return findings


def analyze(scenario: ScenarioLike, *, overrides: Overrides | None = None) -> dict[str, Any]:
    """R0, equilibria and cycles, as `epigrid analyze --json` gives them."""
    return _findings(native_of(scenario, overrides).analyze())


def age(scenario: ScenarioLike, *, overrides: Overrides | None = None) -> dict[str, Any]:
    """The age-structured analysis, as `epigrid age --json` gives it."""
    return _findings(native_of(scenario, overrides).age())


def ode(
    scenario: ScenarioLike,
    *,
    policy: str | None = None,
    discrete: bool = False,
    counts: bool = False,
    overrides: Overrides | None = None,
    pairs: bool = False,
    triangles: bool = False,
) -> dict[str, NDArray[np.float64]]:
    """The trajectory of the ODE or of pairs: "time", and each compartment's share or count."""
    native = native_of(scenario, overrides)
    warn(native.warnings())
    columns = native.ode(policy or "", *map(bool, (discrete, counts, pairs, triangles)))
    return {name: np.asarray(values, np.float64) for name, values in columns.items()}
