"""Huang and Luo's examples on the simulated four tanks: squared errors, coverage, and faults named."""

import argparse
from pathlib import Path

import numpy as np
import pandas as pd
from simulated import tanks
from simulated.readings import case

import eoval

SECONDS, FAULT = 2.0 * np.arange(105), 3 * 0.015
WAVELETS = {"method": "wavelets", "time_constant": "68s"}
METHODS = {
    "wavelets": WAVELETS,
    "integral": {"method": "integral", "degree": 8, "batch": 105},
    "kalman": {"method": "kalman"},
    "kalman, drift 0.5": {"method": "kalman", "drift": 0.5},
}


def simulate(runs, seed=0, bias=0.0, leak=0.0, onset=0.0):
    """The truth and the readings of one batch for each run, an hour apart."""
    truths = [tanks.four_tanks(SECONDS, (seed, run), leak, onset).shift(run, "h") for run in range(runs)]
    truth = pd.concat(truths)
    readings = tanks.noisy(truth, case("four_tanks")[1], np.random.default_rng(seed))
    readings["f1"] += bias * np.tile(onset <= SECONDS, runs)
    return truth, readings


def validate(readings, **options):
    return eoval.validate_series(*case("four_tanks"), tanks.history(readings), progress=False, **options)


def squared_errors(truth, readings, **options):
    """By tag, the sum over a batch, as in their Table 5; and the coverage."""
    errors, sigmas = tanks.scores(validate(readings, **options), truth)
    return (errors**2).mean() * len(SECONDS), tanks.coverage(errors, sigmas)


def named_first(readings, **options):
    """For each run, what the test names: nothing, a fault, or several that it cannot tell apart."""
    return validate(readings, **options).snapshots["suspects"].iloc[:: len(SECONDS)]


def literal_alarms(readings):
    """The share of the runs in which their eq. 27, as printed, is above 2.01 for some tag."""
    values = validate(readings, **WAVELETS).values.pivot(index="time", columns="tag", values="value")
    corrections = (readings - values[readings.columns]).to_numpy().reshape(-1, len(SECONDS), readings.shape[1])
    statistics = corrections.mean(axis=1) / corrections.std(axis=1, ddof=1) * np.sqrt(len(SECONDS))
    return float(np.mean((np.abs(statistics) > 2.01).any(axis=1)))


def write_case(folder):
    truth = tanks.four_tanks(2.0 * np.arange(315), leak=FAULT, onset=420.0)
    readings = tanks.noisy(truth, case("four_tanks")[1], np.random.default_rng(0))
    readings.loc[readings.index[105:210], "f1"] += FAULT
    tanks.save(readings.round(4), folder / "data.csv")


def main(runs):
    truth, clean = simulate(runs)
    table, coverages = {"raw": ((clean - truth) ** 2).mean() * len(SECONDS)}, {}
    for name, options in METHODS.items():
        table[name], coverages[name] = squared_errors(truth, clean, **options)
    table = pd.DataFrame(table)
    print(table.to_string(float_format="{:.3g}".format))
    for name, share in coverages.items():
        print(f"{name}: at most {(table[name] / table['raw']).max():.3f} of the raw error; coverage {share:.1%}")
    print(f"The paper's test as printed alarms in {literal_alarms(clean):.1%} of the clean runs.")
    trials = {("clean", ""): clean}
    for onset in (0.0, 140.0):
        trials[f"bias from {onset:g} s", "f1"] = simulate(runs, 1, bias=FAULT, onset=onset)[1]
        trials[f"leak from {onset:g} s", "tank3.leak"] = simulate(runs, 2, leak=FAULT, onset=onset)[1]
    for (trial, expected), readings in trials.items():
        share = (named_first(readings, **WAVELETS) == expected).mean()
        print(f"{trial}: {expected or 'nothing'} is named in {share:.1%}")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=200)
    parser.add_argument("--write", type=Path, metavar="DIR", help="only write the case's data.csv")
    given = parser.parse_args()
    write_case(given.write) if given.write else main(given.runs)
