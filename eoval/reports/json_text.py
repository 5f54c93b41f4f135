"""A result as JSON."""

import dataclasses
import json
import math
from typing import TYPE_CHECKING, Any

from eoval.results.records import Estimate

if TYPE_CHECKING:
    from eoval.results.result import Result

FORMAT = 1


def json_report(result: "Result", sensitivity: list[str]) -> str:
    structure = result.structure
    content = {
        "format": FORMAT,
        "model": result.model,
        "passed": result.passed,
        "objective": result.objective,
        "redundancy": result.redundancy,
        "degrees_of_freedom": result.degrees_of_freedom,
        "confidence": result.confidence,
        "threshold": result.threshold,
        "limit": result.limit,
        "quality": result.quality,
        "residual": result.residual,
        "eliminated": result.eliminated,
        "faults": result.faults,
        "suspects": result.suspects,
        "log": result.log,
        "off": result.off,
        "warnings": result.warnings,
        "active_bounds": result.active_bounds,
        "tags": result.tags,
        "kpis": {name: _brief(estimate) for name, estimate in result.kpis.items()},
        "variables": {name: _brief(estimate) for name, estimate in result.variables.items()},
        "imbalances": result.imbalances,
        "counts": structure.counts,
        "trivial": structure.trivial,
        "dependent": structure.dependent,
        "advice": structure.advice,
        "sensitivity": {name: result.sensitivity(name) for name in sensitivity},
        "influence": {name: result.influence(name) for name in sensitivity if name in result.tags},
    }
    return json.dumps(_plain(content), indent=1, allow_nan=False) + "\n"


def _brief(estimate: Estimate) -> dict[str, Any]:
    return {field: getattr(estimate, field) for field in ("unit", "value", "sigma", "status")}


def _plain(value: Any) -> Any:
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if dataclasses.is_dataclass(value):
        return {field.name: _plain(getattr(value, field.name)) for field in dataclasses.fields(value)}
    return value
