"""The errors that a user can cause."""

import difflib
from collections.abc import Iterable, Mapping


class EovalError(Exception):
    """Base of every error that a user can cause."""


class InputError(EovalError):
    """A tag, a file, a unit or an argument is wrong."""


class ModelError(EovalError):
    """The model is wrong, or it contradicts its constants."""


class SolveError(EovalError):
    """No solution was found. `last_iterate` is for debugging the model and is not a result."""

    def __init__(self, message: str, last_iterate: Mapping[str, float] | None = None) -> None:
        super().__init__(message)
        self.last_iterate = dict(last_iterate or {})


def did_you_mean(name: object, known: Iterable[str]) -> str:
    """A sentence, with a leading space, that offers the closest known name; empty if none is close."""
    by_folded = {candidate.casefold(): candidate for candidate in known}
    folded = str(name).casefold()
    owner = folded.rpartition(".")[0]
    siblings = [candidate for candidate in by_folded if owner and candidate.startswith(owner + ".")]
    close = difflib.get_close_matches(folded, siblings or by_folded, n=1, cutoff=0.6)
    return f' Did you mean "{by_folded[close[0]]}"?' if close else ""


def listing(names: Iterable[str], most: int = 8, last: str = "and") -> str:
    """Names as prose: "a, b and c", cut short when there are many."""
    items = list(names)
    if len(items) > most:
        return f"{', '.join(items[:most])} {last} {len(items) - most} more"
    return f"{', '.join(items[:-1])} {last} {items[-1]}" if len(items) > 1 else "".join(items)
