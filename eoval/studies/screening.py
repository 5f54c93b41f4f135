"""Trials in the linearised problem alone, for models that are too large to solve once for every suspect."""

import math
from collections.abc import Sequence

from eoval.statistics.projection import Projection
from eoval.structure.instruments import Instruments
from eoval.studies.suspects import Suspects


class Screening:
    """Answers what Trials does, from one projection with every reading in."""

    def __init__(self, instruments: Instruments, whole: Projection, confidence: float) -> None:
        self._instruments, self._confidence = instruments, confidence
        self._projections: dict[tuple[int, ...], Projection | None] = {(): whole}

    def suspects(self, out: Sequence[int]) -> Suspects | None:
        projection = self._projection(tuple(out))
        return Suspects(self._instruments, projection, self._confidence) if projection else None

    def likeliest(self, out: Sequence[int], *, confirm: bool) -> int | None:
        suspects = self.suspects(out)
        return suspects.worst() if suspects else None

    def rivals(self, fault: int, others: Sequence[int], *, confirm: bool = True) -> list[int]:
        suspects = self.suspects(others)
        return suspects.rivals(fault) if suspects else []

    def objective(self, out: Sequence[int], fault: int) -> float:
        projection = self._projection((*out, fault))
        return projection.objective if projection else math.inf

    def _projection(self, out: tuple[int, ...]) -> Projection | None:
        projection, tags = self._projections[()], len(self._instruments.names)
        for count, fault in enumerate(out, 1):
            if projection and out[:count] not in self._projections:
                tested, leaks = projection.linearisation, self._instruments.system.leaks
                direction = tested.bias_direction(fault) if fault < tags else tested.leak_direction(leaks[fault - tags])
                self._projections[out[:count]] = projection.allowing(direction)
            projection = self._projections.get(out[:count])
        return projection
