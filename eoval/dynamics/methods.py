"""The methods of `validate_series`, and their options.

A method's module has a function `plan(job, **options)`, which takes those of its options that the user gave, checks
them, and returns a Plan. It is imported only when it is used.
"""

import importlib
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, NamedTuple

from eoval.dynamics.plans import Job, Plan, flag
from eoval.errors import InputError, did_you_mean, listing


class Option(NamedTuple):
    """`read` turns the command line's text into the value. Without it, the option is a plain flag."""

    read: Callable[[str], Any] | None
    metavar: str
    help: str


OPTIONS = {
    "systematic": Option(None, "", "averaging does not shrink a meter's sigma"),
    "events": Option(Path, "FILE", "the log of the manifolds' line-ups: time, manifold, branch and perhaps sigma"),
    "event_sigma": Option(str, "TIME", "the sigma of a logged time, such as 10min"),
    "batch": Option(int, "N", "how many samples are validated together"),
    "degree": Option(int, "N", "of the polynomials for the flows"),
    "window": Option(int, "N", "how many samples the moving window holds"),
    "time_constant": Option(str, "TIME", "the plant's shortest, such as 68s, which sets the wavelet level"),
    "cutoff_factor": Option(float, "C", "the filter's cut-off over the plant's corner frequency"),
    "level": Option(int, "N", "the wavelet level, in place of a time constant"),
    "wavelet": Option(str, "NAME", "an orthogonal wavelet of PyWavelets"),
    "drift": Option(float, "SIGMAS", "how far a flow wanders between samples, in sigmas of its meter"),
    "model_error": Option(float, "FRACTION", "the sigma of a balance over one step, as a fraction of its hold-up"),
    "gap": Option(str, "TIME", "a longer step than this starts a new window"),
    "literal": Option(None, "", "the warm-start paper's form, which can drift"),
}

# By name, the module and its options.
METHODS: dict[str, tuple[str, tuple[str, ...]]] = {
    "steady_state": ("plans", ()),
    "averages": ("averages", ("systematic",)),
    "scheduling": ("scheduling", ("systematic", "events", "event_sigma")),
    "integral": ("integral", ("batch", "degree")),
    "wavelets": ("wavelets", ("batch", "window", "time_constant", "cutoff_factor", "level", "wavelet")),
    "kalman": ("kalman", ("batch", "drift")),
    "moving_window": ("online_series", ("window", "model_error", "gap", "literal")),
    "extended_warm_start": ("online_series", ("window", "model_error", "gap", "literal")),
}


def planner(method: str, given: Mapping[str, Any]) -> Callable[[Job], Plan]:
    """What plans a run of the method, with those of the `given` keywords that are in OPTIONS."""
    if not isinstance(method, str) or method not in METHODS:
        hint = did_you_mean(method, METHODS)
        raise InputError(f'"{method}" is no method.{hint} Choose {listing(METHODS, len(METHODS), "or")}.')
    module, own = METHODS[method]
    options = {name: value for name, value in given.items() if name in OPTIONS and value is not None}
    for name in sorted(set(options).difference(own)):
        owners = listing((other for other, (_, names) in METHODS.items() if name in names), last="or")
        raise InputError(f"{flag(name)} is no option of the method {method}. Drop it, or use the method {owners}.")
    plan: Callable[..., Plan] = importlib.import_module(f"eoval.dynamics.{module}").plan
    return lambda job: plan(job, **options)
