"""Gross-error detection on the published networks in ../shared/literature, with simulated readings."""

import argparse
import json
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

import numpy as np
from scipy.stats import norm

import eoval

LITERATURE = Path(__file__).resolve().parents[2] / "shared" / "literature"
METHODS = {"elimination": {"eliminate": True}, "fair": {"estimator": "fair"}, "welsch": {"estimator": "welsch"}}


class Network:
    def __init__(self, entry):
        problem = json.loads((LITERATURE / f"{entry['case']}.json").read_text("utf-8"))
        model = eoval.Model(entry["case"])
        scope = {name: model.variable(name) for name in problem["variables"]}
        for equation in problem["equations"]:
            model.equation(equation, *(eval(side, dict(scope)) for side in equation.split(" = ")))
        self.names = [meter["variable"] for meter in problem["measurements"]]
        self.truth, self.sigmas = np.array([problem["true"][name] for name in self.names]), np.array(entry["sigmas"])
        tags = [eoval.Tag(name, name, None, sigma) for name, sigma in zip(self.names, self.sigmas, strict=True)]
        self.validator, self.rng = eoval.Validator(model, tags), np.random.default_rng(0)

    def run(self, faulty, **options):
        """Gaussian noise, and on each faulty meter a bias of 2 to 7 sigma of either sign."""
        errors = self.rng.standard_normal(len(self.names))
        errors[faulty] += self.rng.uniform(2, 7, len(faulty)) * self.rng.choice([-1, 1], len(faulty))
        return self.validator.run(dict(zip(self.names, self.truth + errors * self.sigmas, strict=True)), **options)


def single(entry, runs):
    """do Valle's protocol, and beside it how often the suspects that eoval names hold the faulty meter."""
    network, limit = Network(entry), norm.isf(entry["alpha_per_test"] / 2)
    found = named = 0
    for k, name in enumerate(network.names):
        for _ in range(runs):
            result = network.run([k])
            statistics = np.array([tag.statistic for tag in result.tags.values()])
            found += statistics[k] > max(limit, np.delete(statistics, k).max() * (1 + 1e-9))
            named += any(name in group for group in result.suspects)
    power, named = (count / runs / len(network.names) for count in (found, named))
    alarms = np.mean([not network.run([]).passed for _ in range(5000)])
    figures = (power, entry["published_power"], power - entry["published_power"], named, alarms)
    return f"{entry['case']:8}" + "".join(f"{figure:11.3f}" for figure in figures)


def multiple(entry, runs):
    """Power: the share of faulty meters that are eliminated or in a named group. False: sound meters eliminated."""
    line = f"{entry['case']:8}"
    for count in (2, 3):
        for options in METHODS.values():
            network, found, false = Network(entry), 0, 0
            for _ in range(runs):
                faulty = network.rng.choice(len(network.names), count, replace=False)
                result, names = network.run(faulty, **options), {network.names[k] for k in faulty}
                found += len(names & {*result.eliminated, *(name for group in result.suspects for name in group)})
                false += len({*result.eliminated} - names)
            line += f"{found / runs / count:9.2f} {false / runs:4.2f}"
    return line


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("study", choices=["single", "multiple"])
    parser.add_argument("--runs", type=int, help="for each meter (default 2500), or each network (default 300)")
    parser.add_argument("--jobs", type=int, default=1)
    options = parser.parse_args()
    entries = json.loads((LITERATURE / "detection_power.json").read_text("utf-8"))
    if options.study == "single":
        print("Network " + "".join(f"{h:>11}" for h in ("Power", "Published", "Difference", "In group", "Alarms")))
        study = partial(single, runs=options.runs or 2500)
    else:
        print("Power, and false eliminations a run\nNetwork ", end="")
        print("".join(f"{f'{method} {count}':>14}" for count in (2, 3) for method in METHODS))
        study = partial(multiple, runs=options.runs or 300)
    with ProcessPoolExecutor(options.jobs) as pool:
        for row in pool.map(study, entries):
            print(row, flush=True)
