"""Hashes of what decides a result. Comments, file names and the order of declarations are not part of it."""

import hashlib
import json
from collections.abc import Iterable, Mapping
from dataclasses import astuple, fields, is_dataclass
from typing import Any

import casadi as ca

from eoval.inputs.plain_model import PlainModel
from eoval.inputs.tags import Tag


def model_fingerprint(plain: PlainModel) -> str:
    model, expressions = plain.model, list[ca.SX]()

    def content(part: Any) -> Any:
        if isinstance(part, ca.SX):
            expressions.append(part)
            return "expression"
        if is_dataclass(part):
            return [getattr(part, field.name) for field in fields(part) if field.compare]
        return float(part)

    parts = vars(model) | {
        "_hints": sorted(model._hints, key=lambda hint: (hint.target, hint.doubt)),
        "_switches": {name: (sorted(switch.zero), sorted(switch.idle)) for name, switch in model._switches.items()},
        "_cascades": sorted((sorted(causes), sorted(effects)) for causes, effects in model._cascades),
        "_inequalities": sorted(model._inequalities),
        "_leaks": sorted(model._leaks),
    }
    del parts["_checks"], parts["_plausible"], parts["_odd_constants"]
    text = json.dumps(parts, sort_keys=True, default=content)
    return _hash(text + plain.serialise(sorted(model._variables), expressions))


def tags_fingerprint(tags: Iterable[Tag], correlations: Mapping[tuple[str, str], float]) -> str:
    """A meter's value in the tag table is left out, since a series takes its readings from the data."""
    rows = {
        tag.name: [
            *(tag.variable, tag.unit, astuple(tag.accuracy), bool(tag.trusted)),
            [None if number is None else float(number) for number in _numbers(tag)],
        ]
        for tag in tags
    }
    pairs = sorted([*sorted(pair), float(value)] for pair, value in correlations.items())
    return _hash(json.dumps([rows, pairs], sort_keys=True))


def _numbers(tag: Tag) -> tuple[float | None, ...]:
    return tag.value if tag.accuracy.kind == "constant" else None, tag.low, tag.high, tag.fallback, tag.fallback_sigma


def _hash(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()[:32]
