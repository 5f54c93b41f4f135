"""Bagajewicz and Jiang's comparison on the simulated tank network: means by both methods, and coverage."""

import argparse
from pathlib import Path

import numpy as np
import pandas as pd
from simulated import tanks
from simulated.readings import case

import eoval

SAMPLES = 60
METHODS = {
    "integral": {"method": "integral", "degree": 4, "batch": SAMPLES},
    "wavelets": {"method": "wavelets", "level": 3, "batch": 2 * SAMPLES},
    "kalman": {"method": "kalman"},
}


def simulate(hours, seed=0):
    """A sample each minute."""
    truth = tanks.tank_network(60.0 * np.arange(hours * SAMPLES), seed)
    return truth, tanks.noisy(truth, case("tank_network")[1], np.random.default_rng(seed))


def validate(readings, **options):
    return eoval.validate_series(*case("tank_network"), tanks.history(readings), progress=False, **options)


def compare(runs, hours):
    """By method: the root mean square error of the hourly mean flows, and the coverage of its own results."""
    means, scores = {}, {}
    for seed in range(runs):
        truth, readings = simulate(hours, seed)
        hourly = truth.filter(like="F").resample("1h").mean()
        means.setdefault("raw", []).append((readings.resample("1h").mean() - hourly)[hourly.columns])
        errors, sigmas = tanks.scores(validate(readings, method="averages", period="1h"), hourly)
        means.setdefault("averages", []).append(errors)
        scores.setdefault("averages", []).append(tanks.coverage(errors, sigmas))
        for name, options in METHODS.items():
            errors, sigmas = tanks.scores(validate(readings, **options), truth)
            means.setdefault(name, []).append(errors[hourly.columns].resample("1h").mean())
            scores.setdefault(name, []).append(tanks.coverage(errors, sigmas))
    table = pd.DataFrame({name: (pd.concat(own) ** 2).mean() ** 0.5 for name, own in means.items()})
    return table, {name: float(np.mean(own)) for name, own in scores.items()}


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=25, help="of 8 hours each")
    parser.add_argument("--write", type=Path, metavar="DIR", help="only write the case's data.csv")
    given = parser.parse_args()
    if given.write:
        tanks.save(simulate(2)[1][:102].round(3), given.write / "data.csv")
    else:
        errors, coverages = compare(given.runs, 8)
        print(errors.to_string(float_format="{:.4f}".format))
        print("Coverage:", ", ".join(f"{name} {share:.1%}" for name, share in coverages.items()))
