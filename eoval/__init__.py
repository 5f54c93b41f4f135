"""Equation-oriented data validation and reconciliation."""

from eoval.design.design import Design
from eoval.design.records import Candidate
from eoval.dynamics.moving_window import MovingWindow
from eoval.dynamics.warm_start import ExtendedWarmStart
from eoval.errors import EovalError, InputError, ModelError, SolveError
from eoval.inputs.model import Model
from eoval.inputs.model_file import load_model
from eoval.inputs.tags import Reading, Tag
from eoval.results.records import Estimate
from eoval.results.result import Result
from eoval.results.saved import load_result
from eoval.series.result import Series, read_series
from eoval.series.validation import validate_series
from eoval.tables.correlation_table import read_correlations
from eoval.tables.data_file import read_data
from eoval.tables.tag_table import read_tags
from eoval.validator import Validator, validate

__version__ = "0.1.0"
__all__ = [
    "Candidate",
    "Design",
    "EovalError",
    "Estimate",
    "ExtendedWarmStart",
    "InputError",
    "Model",
    "ModelError",
    "MovingWindow",
    "Reading",
    "Result",
    "Series",
    "SolveError",
    "Tag",
    "Validator",
    "load_model",
    "load_result",
    "read_correlations",
    "read_data",
    "read_series",
    "read_tags",
    "validate",
    "validate_series",
]
