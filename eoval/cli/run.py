"""Validate one set of readings."""

import argparse
import sys
from pathlib import Path

from eoval.cli.reading import add_tag_options, load_tags
from eoval.errors import InputError
from eoval.inputs.model_file import load_model
from eoval.reports.files import write_file
from eoval.studies.robust import ESTIMATORS
from eoval.tables.correlation_table import read_correlations
from eoval.validator import Validator


def add_inputs(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("model", metavar="MODEL.py", type=Path, help="a Python file that defines build()")
    parser.add_argument("tags", metavar="TAGS", type=Path, help="the tag table")


def add_off(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--off", action="append", default=[], metavar="NAME", help="a unit that is out of service, or a closed line"
    )


def add_method(parser: argparse.ArgumentParser) -> None:
    add_off(parser)
    parser.add_argument("--eliminate", action="store_true", help="find gross errors by serial elimination")
    parser.add_argument(
        "--estimator", choices=list(ESTIMATORS), default="least_squares", help="fair and welsch are robust"
    )
    parser.add_argument("--confidence", type=float, default=0.95, metavar="P", help="of the tests (default: 0.95)")
    parser.add_argument(
        "--correlation", nargs=3, action="append", default=[], metavar=("TAG", "TAG", "R"), help="of two tags' errors"
    )
    parser.add_argument("--correlations", type=Path, metavar="FILE", help="a matrix of them, such as OpenModelica's")


def add_workers(parser: argparse.ArgumentParser, work: str) -> None:
    parser.add_argument("--jobs", type=int, default=1, metavar="N", help=f"share {work} among N processes")
    parser.add_argument("--scheduler", metavar="ADDRESS", help=f"share {work} among a Dask cluster's workers")


def load_correlations(options: argparse.Namespace) -> dict[tuple[str, str], float]:
    correlations = read_correlations(options.correlations) if options.correlations else {}
    return correlations | {(first, second): _number(value) for first, second, value in options.correlation}


def add_options(parser: argparse.ArgumentParser) -> None:
    add_method(parser)
    parser.add_argument(
        "--sensitivity",
        action="append",
        default=[],
        metavar="NAME",
        help="report the readings behind this result and, for a reading, the results that depend on it",
    )
    parser.add_argument("--monte-carlo", type=int, metavar="RUNS", help="check the sigmas against simulated readings")
    add_workers(parser, "the Monte Carlo runs")
    parser.add_argument("--json", type=Path, metavar="FILE", help="write the result as JSON")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_inputs(parser)
    add_options(parser)
    add_tag_options(parser)


def execute(options: argparse.Namespace) -> int:
    for given in filter(None, (options.model, options.tags, options.correlations)):
        if options.json and options.json.exists() and given.exists() and options.json.samefile(given):
            raise InputError(f"{options.json} is an input, and would be overwritten. Name another file.")
    correlations = load_correlations(options)
    validator = Validator(
        load_model(options.model), load_tags(options), confidence=options.confidence, correlations=correlations
    )
    result = validator.run(eliminate=options.eliminate, estimator=options.estimator, off=options.off)
    report = result.report(sensitivity=options.sensitivity)
    if options.monte_carlo is not None:
        check = validator.monte_carlo(result, runs=options.monte_carlo, jobs=options.jobs, scheduler=options.scheduler)
        report += "\n" + check.report()
    for warning in result.warnings:
        print(f"warning: {warning}", file=sys.stderr)
    try:
        if options.json:
            write_file(options.json, result.to_json(sensitivity=options.sensitivity).encode())
    finally:
        print(report, end="")
    return 0 if result.passed else 1


def _number(text: str) -> float:
    try:
        return float(text)
    except ValueError:
        raise InputError(f'--correlation takes two tags and a number, not "{text}".') from None
