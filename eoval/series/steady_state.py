"""The steady-state method: each snapshot by itself."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import partial

from eoval.errors import EovalError
from eoval.inputs.plain_model import unpack
from eoval.inputs.tags import Tag
from eoval.series.records import Outcome, Work, outcome_of
from eoval.series.snapshots import Snapshots
from eoval.validator import Validator


@dataclass(frozen=True)
class SteadyState:
    model: bytes
    tags: list[Tag]
    names: list[str]
    correlations: Mapping[tuple[str, str], float]
    confidence: float
    eliminate: bool
    estimator: str
    off: list[str]
    lead: int = 0

    def __call__(self) -> Work:
        model = unpack(self.model)
        return partial(
            self._run, Validator(model, self.tags, confidence=self.confidence, correlations=self.correlations)
        )

    def _run(self, validator: Validator, snapshots: Snapshots) -> Iterator[Outcome]:
        meters = [tag.name for tag in self.tags if tag.accuracy.kind == "measured"]
        run = partial(
            validator.run, eliminate=self.eliminate, estimator=self.estimator, off=self.off, drop_invalid=True
        )
        cold = True
        for row in range(len(snapshots)):
            readings = snapshots.readings(row)
            if meters and all(readings[name].value is None for name in meters):
                yield Outcome("no data", reason="No meter has a valid reading.")
                continue
            try:
                result, cold = run(readings, cold=cold), False
                outcome = replace(outcome_of(result, self.names), warnings=result._origin.model._review(result))
            except EovalError as error:
                outcome = Outcome("unsolved", reason=str(error))
            except MemoryError:
                raise  # no property of the snapshot: a rerun should try it again
            except Exception as error:
                outcome = Outcome("unsolved", reason=f"A fault in eoval: {type(error).__name__}: {error}")
            yield outcome
