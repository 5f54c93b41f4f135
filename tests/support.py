"""Small models for tests."""

import math
import os
from pathlib import Path

import casadi as ca
import pytest

import eoval

ROOT = Path(__file__).parent.parent
_FUNCTIONS = {name: getattr(ca, name) for name in ("sqrt", "exp", "log", "fabs", "fmax", "if_else")}


def model_of(variables, *equations, **options):
    """A model from text. Equations are named e1, e2 and so on; `options` gives a variable's keywords by its name."""
    model = eoval.Model("test")
    names = variables.split() if isinstance(variables, str) else variables
    scope = _FUNCTIONS | {name: model.variable(name, **options.get(name, {})) for name in names}
    for number, equation in enumerate(equations, 1):
        left, right = equation.split(" = ")
        model.equation(f"e{number}", eval(left, scope), eval(right, scope))
    return model


def tags_of(**readings):
    """Tags named like their variables in capitals, from a value (sigma 1) or a pair of value and accuracy."""
    pairs = {name: given if isinstance(given, tuple) else (given, 1.0) for name, given in readings.items()}
    return [eoval.Tag(name.upper(), name, value, sigma) for name, (value, sigma) in pairs.items()]


def shared(*parts):
    """A path in the reference data beside the checkout. Without it a test is skipped, but not in CI."""
    path = ROOT.parent.joinpath("shared", *parts)
    if not path.exists():
        (pytest.fail if os.environ.get("CI") else pytest.skip)(
            f"the reference data ../shared/{'/'.join(parts)} is absent"
        )
    return path


def linear_sigma(result, name):
    """A result's sigma before any widening, from its derivatives. The readings must be uncorrelated."""
    return math.hypot(*(row.derivative * result[row.tag].measured_sigma for row in result.sensitivity(name)))


def prose(report):
    """A report without its line breaks, to look for sentences in."""
    return " ".join(report.split())


def readings(text):
    """Tags named like their variables, from "variable value accuracy [unit]; ...". A value of - is none."""
    rows = (item.split() for item in text.split(";"))
    return [eoval.Tag(name, name, None if value == "-" else float(value), *rest) for name, value, *rest in rows]
