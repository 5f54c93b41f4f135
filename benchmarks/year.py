"""A simulated year of hourly readings of the cogeneration plant, through `eoval series`.

python benchmarks/year.py [--hours 8760] [--jobs 1 2] [--format csv] [--eliminate]
"""

import argparse
import contextlib
import math
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd
import psutil
from simulated.cogeneration import state
from simulated.readings import UNITS, case, noisy

import eoval
from eoval.cases.cogeneration import model as plant

# By the end of the run this meter reads so many kg/s too high: ten of its sigmas at full load.
DRIFTING, DRIFT = "3_MASSF", 0.06
SWITCH = "BOILER_ON,F-1.in_service,1,CST,-\n"


def truth(hour, is_boiling):
    day = hour / 24
    load = (1.0 if 6 <= hour % 24 < 22 else 0.75) - 0.15 * (day % 7 >= 5) + 0.05 * math.sin(day / 5)
    ambient = 284 - 10 * math.cos(2 * math.pi * day / 365) - 4 * math.cos(2 * math.pi * day)
    values = state(load, 25e5 * (0.7 + 0.3 * load), ambient)
    if not is_boiling:
        values |= dict.fromkeys(("7.T", "8.T", "9.T"), values["5.T"]) | {"204.vapor_fraction": 0.0}
        values |= {f"{stream}.mass_flow": 0.0 for stream in (201, 203, 206)}
        values |= {f"{stream}.{name}": v for stream in (201, 202, 206) for name, v in (("T", 293), ("P", 1.013e5))}
    return values


def simulate(hours, seed=0):
    """Readings and true values by time and tag. The boiler is out for 3 % of the time, and the whole plant for 1 %."""
    tags, rng = case("cogeneration")[1], np.random.default_rng(seed)
    readings, truths = [], []
    for hour in range(hours):
        is_boiling, is_stopped = not 0.55 <= hour / hours < 0.59, 0.56 <= hour / hours < 0.57
        values = truth(hour, is_boiling)
        row = noisy(tags, values, rng)
        row[DRIFTING] += DRIFT * hour / hours
        row = {name: "Shutdown" if is_stopped else None if rng.random() < 0.02 else row[name] for name in row}
        readings.append(row | {"BOILER_ON": int(is_boiling)})
        known = [(tag, *UNITS[tag.unit]) for tag in tags if tag.variable in values and tag.unit in UNITS]
        truths.append({tag.name: (values[tag.variable] - offset) / slope for tag, slope, offset in known})
    times = pd.date_range("2023-01-02", periods=hours, freq="h", name="time")
    return pd.DataFrame(readings, times), pd.DataFrame(truths, times)


def run(folder, out, flags):
    """The seconds taken, the processor seconds of all processes, and the main one's memory in MB as the run goes."""
    command = [sys.executable, "-m", "eoval", "series", plant.__file__, "tags.csv", "data.csv", "--out", out, *flags]
    with (folder / "log").open("w", encoding="utf-8") as log:
        start, memory, busy = time.perf_counter(), [], {}
        process = psutil.Popen(command, cwd=folder, stdout=subprocess.DEVNULL, stderr=log)
        while True:
            try:
                status = process.wait(0.5)
                break
            except psutil.TimeoutExpired:
                with contextlib.suppress(psutil.Error):
                    memory.append(process.memory_info().rss / 1e6)
                    busy |= {own.pid: sum(own.cpu_times()[:2]) for own in (process, *process.children())}
    if status:
        sys.exit((folder / "log").read_text("utf-8", errors="replace"))
    return time.perf_counter() - start, sum(busy.values()), memory


def judge(series, truths):
    snapshots, values = series.snapshots, series.values
    is_solved = snapshots.verdict.isin(["passed", "failed", "untested"])
    explained = (~is_solved & (snapshots.reason != "")).sum()
    print(f"{is_solved.sum()} validated, {explained} explained, {len(truths) - is_solved.sum() - explained} lost.")
    worst, per_day = series.summary.iloc[0], DRIFT / len(truths) * 24
    print(f"Worst: {worst.name}, drifting by {worst.drift:.3g} +/- {worst.drift_sigma:.1g} {worst.unit} a day.")
    print(f"Truth: {DRIFTING}, drifting by {per_day:.3g}.")
    value, sigma = (
        values.pivot(index="time", columns="tag", values=name)[truths.columns] for name in ("value", "sigma")
    )
    early = ((value - truths).abs() / sigma[sigma > 0]).iloc[: len(truths) // 20].stack().dropna()
    print(f"Before the drift tells, the 95 % intervals hold the truth in {100 * (early < 1.96).mean():.1f} %.")
    return worst.name == DRIFTING and is_solved.sum() + explained == len(truths)


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--hours", type=int, default=8760)
    parser.add_argument("--jobs", type=int, nargs="+", default=[1, 2])
    parser.add_argument("--format", choices=["csv", "parquet", "xlsx"], default="csv")
    parser.add_argument("--eliminate", action="store_true")
    options = parser.parse_args()
    readings, truths = simulate(options.hours)
    with tempfile.TemporaryDirectory() as name:
        folder, seconds, results = Path(name), [], []
        readings.to_csv(folder / "data.csv")
        tags = Path(plant.__file__).with_name("tags.csv").read_text("utf-8")
        (folder / "tags.csv").write_text(tags + SWITCH, "utf-8")
        for jobs in options.jobs:
            out, flags = f"jobs{jobs}.{options.format}", ["--jobs", str(jobs), *["--eliminate"] * options.eliminate]
            taken, busy, memory = run(folder, out, flags)
            seconds.append(taken)
            stages = ", ".join(f"{memory[len(memory) * k // 10]:.0f}" for k in (1, 3, 5, 7, 9))
            print(f"--jobs {jobs}: {taken:.1f} s, {1e3 * taken / options.hours:.1f} ms a snapshot", end=", ")
            print(
                f"{seconds[0] / taken:.2f} times the speed of the first; {(folder / out).stat().st_size / 1e6:.0f} MB."
            )
            print(f"  {busy:.0f} s of processor time, so {busy / taken:.2f} cores were busy.")
            print(f"  Memory at 10, 30, 50, 70 and 90 % of the time: {stages} MB; at most {max(memory):.0f} MB.")
            results.append(eoval.read_series(folder / out))
        print(f"The same command again, with nothing new: {run(folder, out, flags)[0]:.1f} s.")
    first = results[0].values
    for other in (result.values for result in results[1:]):
        apart = ((other.value - first.value).abs() / first.sigma[first.sigma > 1e-9]).max()
        print(f"The runs differ by at most {apart:.1g} sigma, and in {(other.status != first.status).sum()} statuses.")
        if (is_other := other.status != first.status).any():
            print(first[is_other][["time", "tag", "value", "sigma", "status"]].assign(other=other.status[is_other]))
    print(f"\n{results[0].report()}")
    return 0 if judge(results[0], truths) else 1


if __name__ == "__main__":
    sys.exit(main())
