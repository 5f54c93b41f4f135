"""The moving window and the extended warm start on the Tennessee Eastman process.

python benchmarks/tennessee_eastman.py compare      errors, intervals and times, on simulated runs of 27 samples
python benchmarks/tennessee_eastman.py drift        500 simulated samples
python benchmarks/tennessee_eastman.py rough        lost readings, uneven steps, a gap, and jumps in the inputs
python benchmarks/tennessee_eastman.py public DIR   d00_te.dat and d01_te.dat, from Downs and Vogel's simulator
"""

import argparse
import time
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from simulated.tennessee_eastman import METERS, STATES, simulate

import eoval
from eoval.cases.tennessee_eastman import model as case

TAGS = Path(case.__file__).with_name("tags.csv")
WINDOW = 7
SIGMAS = np.array([sigma for _, sigma, _ in METERS.values()])
FORMS = {
    "moving window": (eoval.MovingWindow, False),
    "moving window, literal": (eoval.MovingWindow, True),
    "extended warm start": (eoval.ExtendedWarmStart, False),
    "extended warm start, literal": (eoval.ExtendedWarmStart, True),
}
# What must be free to move for the reduced model to follow the full one.
DRIFTING = (
    "AC_feed.y[A]",
    "reactor.activity[1]",
    "reactor.activity[2]",
    "reactor_feed.conductance",
    "effluent.conductance",
)


@dataclass
class Run:
    """By sample, and then by meter and hold-up. NaN where there is no result."""

    errors: np.ndarray
    sigmas: np.ndarray
    noise: np.ndarray
    passed: np.ndarray
    seconds: np.ndarray

    def __getitem__(self, rows):
        return Run(*(part[rows] for part in vars(self).values()))

    @property
    def error(self):
        """The RMS error of the validated readings over that of the raw ones, each in sigmas of its meter."""
        left = np.where(np.isnan(self.noise), np.nan, self.errors[:, : len(METERS)])
        return np.sqrt(np.nanmean((left / SIGMAS) ** 2) / np.nanmean((self.noise / SIGMAS) ** 2))

    @property
    def coverage(self):
        """The share of the 95 % intervals that hold the truth: for the meters, and for the hold-ups."""
        held = np.where(np.isnan(self.errors), np.nan, np.abs(self.errors) <= 1.96 * self.sigmas)
        return np.nanmean(held[:, : len(METERS)]), np.nanmean(held[:, len(METERS) :])

    def __str__(self):
        meters, holdups = self.coverage
        return (
            f"error {self.error:.2f} of raw; intervals hold {meters:.1%} (meters), {holdups:.1%} (hold-ups); "
            f"{np.nanmean(self.passed):.0%} pass; {np.isnan(self.passed).sum()} unsolved"
        )


def online(form, drifting=()):
    kind, literal = FORMS[form]
    return kind(case.build(drifting), TAGS, window=WINDOW, literal=literal)


def feed(method, times, readings):
    """For each sample, its result or None, and the processor's time."""
    method.reset()
    for moment, own in zip(times, readings, strict=True):
        start = time.process_time()
        try:
            result = method.run(moment, own)
        except eoval.SolveError:
            result = None
        yield result, time.process_time() - start


def score(method, times, truths, readings):
    names, rows = [variable for variable, _, _ in METERS.values()] + STATES, []
    for (result, seconds), truth, own in zip(feed(method, times, readings), truths, readings, strict=True):
        errors = [result.variable(name).value - truth[name] if result else np.nan for name in names]
        sigmas = [result.variable(name).sigma if result else np.nan for name in names]
        noise = [own.get(tag, np.nan) - truth[variable] for tag, (variable, _, _) in METERS.items()]
        rows.append((errors, sigmas, noise, result.passed if result else np.nan, seconds))
    return Run(*(np.array(part, dtype=float) for part in zip(*rows, strict=True)))


def joined(runs):
    return Run(*(np.concatenate(parts) for parts in zip(*(vars(run).values() for run in runs), strict=True)))


def compare(options):
    """The paper's run. Figures are for the samples after the first full window."""
    times = 60.0 * np.arange(27)
    plants = [simulate(times, seed) for seed in range(options.runs)]
    for form in options.forms:
        method = online(form)
        runs = [score(method, times, *plant) for plant in plants]
        later = joined([run[WINDOW:] for run in runs])
        # The paper's clock starts with the first full window. The first run also compiles.
        print(
            f"{form}: {later}\n  {1000 * later.seconds.mean():.0f} ms a sample; the last run took "
            f"{runs[-1].seconds[WINDOW - 1 :].sum():.1f} s from its first full window, and "
            f"{runs[-1].seconds.sum():.1f} s in all"
        )


def drift(options):
    for form in (form for form in options.forms if "warm" in form):
        method = online(form)
        for step in (60.0, 180.0):
            times = step * np.arange(500)
            runs = [score(method, times, *simulate(times, seed)) for seed in range(options.runs)]
            fifths = [joined([run[max(k, WINDOW) : k + 100] for run in runs]).error for k in range(0, 500, 100)]
            print(f"{form}, {step:.0f} s apart: {joined([run[WINDOW:] for run in runs])}")
            print(f"  error by hundred samples: {', '.join(f'{error:.2f}' for error in fifths)}")


def rough(options):
    rng = np.random.default_rng(0)
    uneven = np.cumsum(rng.choice([30.0, 60.0, 60.0, 120.0], 40) + 3600 * (np.arange(40) == 20))
    truths, readings = simulate(uneven, 0)
    readings = [{tag: value for tag, value in own.items() if rng.random() > 0.1} for own in readings]
    even = 60.0 * np.arange(40)
    plants = {
        "a tenth of the readings lost, steps of 30 to 120 s, a gap of an hour": (uneven, truths, readings),
        "a jump of up to 2 % in each flow, and 0.5 K in each temperature": (even, *simulate(even, 0, jumps=1)),
    }
    for form in (form for form in options.forms if "literal" not in form):
        method = online(form)
        for label, plant in plants.items():
            print(f"{form}; {label}:\n  {score(method, *plant)}")


def read_public(path, aligned=True):
    """Readings by tag, 3 minutes apart. If `aligned`, each analysis counts once, at the time its sample was taken."""
    table = np.loadtxt(path)
    columns = {tag: table[:, int(tag[5:]) - 1].copy() for tag in METERS}
    # kscmh as the simulator has it, kg/h of D and E, and gauge pressures as the reduced model has them.
    factors = dict.fromkeys((1, 4, 5, 6, 10), 0.454 * 35.3145 / 0.359) | {2: 1 / 32, 3: 1 / 46}
    # The reduced model has no densities for the two liquid flows: d00_te.dat's mean m3/h stand for the base case.
    normal = np.loadtxt(Path(path).with_name("d00_te.dat")).mean(axis=0)
    factors |= {14: 259.5 / normal[13], 17: 211.3 / normal[16]}
    for tag, column in columns.items():
        number = int(tag[5:])
        column[:] = column * factors.get(number, 1.0) + (101.0 if number in (7, 13, 16) else 0.0)
        if aligned and number >= 23:
            group, lag = (table[:, 22:36], 2) if number < 37 else (table[:, 36:41], 5)
            rows = 1 + np.flatnonzero(np.diff(group, axis=0).any(axis=1))
            rows, logged = rows[rows >= lag], column.copy()
            column[:] = np.nan
            column[rows - lag] = logged[rows]
    return [{tag: column[k] for tag, column in columns.items() if not np.isnan(column[k])} for k in range(len(table))]


def public(options):
    """There is no truth here. The fault of d01_te.dat begins at sample 160; the slow window sees 145 to 174 only."""
    setups = [("as logged", False, ()), ("aligned", True, ()), ("aligned, five parameters drifting", True, DRIFTING)]
    for form in (form for form in options.forms if "literal" not in form):
        rows = np.arange(960) if "warm" in form else np.arange(145, 175)
        for label, aligned, drifting in setups if "warm" in form else setups[1:2]:
            method = online(form, drifting)
            for name in ("d00_te.dat", "d01_te.dat"):
                readings = read_public(options.folder / name, aligned)
                results = feed(method, 180.0 * rows, [readings[k] for k in rows])
                found = np.array([_verdict(result) for result, _ in results])
                print(f"{form}, {name}, {label}: {np.isnan(found[:, 0]).sum()} unsolved")
                for part, chosen in (("first 8 h", rows < 160), ("after", rows >= 160)):
                    passed, fit, share = found[chosen].T
                    print(
                        f"  {part}: {np.nanmean(passed):.0%} pass; median objective {np.nanmedian(fit):.2f} per degree "
                        f"of freedom; median A in the mixed feed {np.nanmedian(share):.2f} %"
                    )


def _verdict(result):
    if result is None:
        return np.nan, np.nan, np.nan
    return result.passed, result.objective / (result.degrees_of_freedom or np.nan), result["AC_feed.y[A]"].value


if __name__ == "__main__":
    studies = {study.__name__: study for study in (compare, drift, rough, public)}
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("study", choices=studies)
    parser.add_argument("folder", nargs="?", type=Path, default=Path())
    parser.add_argument("--runs", type=int, default=2)
    parser.add_argument("--forms", nargs="+", choices=FORMS, default=list(FORMS))
    arguments = parser.parse_args()
    studies[arguments.study](arguments)
