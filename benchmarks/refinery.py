"""Simulated days of the refinery: closure, coverage, false alarms, and a gross error between two nodes."""

import argparse
from pathlib import Path

import numpy as np
import pandas as pd
from simulated import refinery, tanks
from simulated.readings import case

import eoval

BRANCHES = [branch for own in refinery.BRANCHES.values() for branch in own]
FAULTY, FAULT = "heavy_naphtha", 1.1


def simulate(days, seed=0):
    truth, events = refinery.simulate(days, seed)
    return truth, tanks.noisy(truth, case("refinery")[1], np.random.default_rng(seed)), events


def validate(readings, **options):
    options = {"method": "scheduling", "period": "1d", "systematic": True, "progress": False} | options
    return eoval.validate_series(*case("refinery"), tanks.history(readings), **options)


def worst_closure(series):
    """The largest imbalance of any node, or of any branch against its share, relative to what flows in."""
    values, worst = series.values.pivot(index="time", columns="tag", values="value"), []
    for name, (inlets, outlets) in refinery.NODES.items():
        entering = values[inlets].sum(axis=1, skipna=False)
        gain = values.filter(regex=rf"^{name}-\d+\.rate$").sum(axis=1, skipna=False) * 86.4  # from kg/s to t/d
        worst.append((entering - values[outlets].sum(axis=1, skipna=False) - gain) / entering)
        for branch in refinery.BRANCHES.get(name, ()):
            worst.append(values[branch] / entering - values[f"{name}.share[{branch}]"])
    return float(np.abs(pd.concat(worst).to_numpy()).max())


def write_case(folder):
    _, readings, events = simulate(5)
    readings.loc[readings.index[2], FAULTY] *= FAULT
    tanks.save(readings.round(2), folder / "data.csv")
    with (folder / "events.csv").open("w", newline="", encoding="utf-8") as file:
        file.write("# A simulated log.\n")
        events.to_csv(file, index=False, date_format="%Y-%m-%d %H:%M", lineterminator="\n")


def main(days):
    truth, readings, events = simulate(days)
    series = validate(readings, events=events)
    errors, sigmas = tanks.scores(series, truth)
    meters = [name for name in readings if name in truth and "-" not in name]
    for label, names in (("metered flows", meters), ("branches", BRANCHES), ("shares", errors.filter(like="share"))):
        # A branch that was never lined up is exactly zero.
        own = sigmas[list(names)].where(lambda sigma: sigma > 1e-9)
        print(f"Coverage of the {label}: {tanks.coverage(errors[list(names)], own):.1%}")
    without = validate(simulate(3)[1], method="averages")
    for label, own in (("without", without), ("with", series)):
        count = sum(own[name]["value"].notna().all() for name in BRANCHES)
        print(f"Branches observable {label} the log: {count}; redundancy {own.snapshots['redundancy'].min()}")
    print(f"Verdicts: {series.verdicts}. Worst closure: {worst_closure(series):.1e}")
    readings[FAULTY] *= FAULT
    found = validate(readings, events=events, eliminate=True).snapshots["eliminated"].str.split("; ")
    print(f"{FAULTY} {FAULT - 1:.0%} high is eliminated first on {(found.str[0] == FAULTY).mean():.1%} of the days.")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--days", type=int, default=200)
    parser.add_argument("--write", type=Path, metavar="DIR", help="only write the case's data.csv and events.csv")
    given = parser.parse_args()
    write_case(given.write) if given.write else main(given.days)
