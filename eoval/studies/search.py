"""Serial elimination's decisions: take out the likeliest fault, look again, and at the end question each one."""

import math
from collections.abc import Sequence

from eoval.results.records import Action, Step
from eoval.studies.screening import Screening
from eoval.studies.trials import Trials


class Search:
    """Faults are numbered as in Suspects. `out` holds those found, and `groups` those that cannot be told apart."""

    def __init__(self, trials: Trials | Screening, names: Sequence[str]) -> None:
        self._trials, self._names = trials, names
        self.out: list[int] = []
        self.groups: list[set[int]] = []
        self.log: list[Step] = []

    def remove(self, fault: int) -> bool:
        """Take a fault out, unless no value would then be found for it."""
        is_sound = fault not in self.out and self._trials.objective(self.out, fault) < math.inf
        if is_sound:
            self._record("removed", fault, self.out)
            self.out.append(fault)
        return is_sound

    def conclude(self, keep_looking: bool) -> list[int]:
        """The faults that are certain. The others in `out` each stand for a group."""
        for _ in range(len(self._names) + 1):
            while keep_looking and (worst := self._trials.likeliest(self.out, confirm=True)) is not None:
                if not self.remove(worst):
                    break
            if not any(self._reconsider(fault) or self._merge(fault) for fault in self.out):
                break
        certain = []
        for fault in self.out:
            others = self._others(fault)
            if rivals := self._trials.rivals(fault, others):
                self._record("ambiguous", fault, others, rivals)
                group = {fault, *rivals}
                joined = [other for other in self.groups if other & group]
                self.groups = [other for other in self.groups if other not in joined] + [group.union(*joined)]
            else:
                back = self._trials.suspects(others)
                self._record("confirmed", fault, others, back.close_calls(fault) if back else [])
                certain.append(fault)
        return certain

    def _reconsider(self, fault: int) -> bool:
        """Put a fault back if, with the others out, it is not significant or another explains more."""
        others = self._others(fault)
        back, now = self._trials.suspects(others), self._trials.suspects(self.out)
        if back is None or now is None:
            return False
        # The objective, unlike the statistic, is not misled by a distorted point.
        is_needed = back.objective - now.objective > back.limit**2
        worst = back.worst() if is_needed or back.statistics[fault] > back.limit else None
        if worst is not None:
            if worst not in back.close_calls(fault) or worst in back.rivals(fault):
                return False
            if self._trials.objective(others, worst) >= now.objective - 1e-6:
                return False
        elif is_needed:
            return False
        self._record("restored", fault, others)
        self.out = others
        if worst is not None:
            self.remove(worst)
        return True

    def _merge(self, fault: int) -> bool:
        """Put two faults back if one other explains both, as a dead pressure gauge does two saturated temperatures."""
        others = self._others(fault)
        back, now = self._trials.suspects(others), self._trials.suspects(self.out)
        if back is None or now is None:
            return False
        for single in back.close_calls(fault)[:4]:
            for second in others:
                rest = [other for other in others if other != second]
                if self._trials.objective(rest, single) < now.objective + back.limit**2:
                    self._record("restored", fault, others)
                    self._record("restored", second, rest)
                    self.out = rest
                    return self.remove(single)
        return False

    def _others(self, fault: int) -> list[int]:
        return [other for other in self.out if other != fault]

    def _record(self, action: Action, fault: int, out: Sequence[int], others: Sequence[int] = ()) -> None:
        statistic = limit = objective = math.nan
        if suspects := self._trials.suspects(out):
            statistic, limit, objective = float(suspects.statistics[fault]), suspects.limit, suspects.objective
        names = tuple(self._names[other] for other in others)
        self.log.append(Step(action, self._names[fault], statistic, limit, objective, names))
