"""eoval beside its baselines. Each measurement has a process of its own, for its peak memory."""

import argparse
import multiprocessing
import subprocess
import sys
import time
from concurrent.futures import ProcessPoolExecutor

import baselines
import numpy as np
import psutil
from plants import cgam, steam
from plants.network import Network
from sigma_check import worst_sigma_error

import eoval


def full_analysis(validator, readings=None, **options):
    result = statistics(validator, readings, **options)
    remarks(result)
    return result


def statistics(validator, readings=None, **options):
    """Classification, solve, every sigma and every test."""
    result = validator.run(readings, **options)
    _ = result.tags, result.variables, result.imbalances
    return result


def remarks(result):
    return result.warnings, result.structure.advice


def timed(work):
    """Processor seconds, which other load on the machine disturbs less, and what the work returns."""
    start = time.process_time()
    outcome = work()
    return time.process_time() - start, outcome


def peak_gigabytes():
    if sys.platform == "win32":
        return psutil.Process().memory_info().peak_wset / 1e9
    import resource

    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024) / 1e9


def on_network(how, size, decades=0):
    network = Network(size, decades=decades)
    if how == "eoval":
        seconds, result = timed(lambda: full_analysis(eoval.Validator(network.model(), network.tags())))
        memory = peak_gigabytes()
        return (
            seconds,
            memory,
            f"objective {result.objective:.2f}, sigmas within {worst_sigma_error(network, result):.0e}",
        )
    work = {
        "bare CasADi": lambda: baselines.casadi_network(network),
        "dense inverse": lambda: baselines.casadi_network(network, dense=True),
        "Pyomo": lambda: baselines.pyomo_network(network),
    }
    seconds, objective = timed(work[how])
    return seconds, peak_gigabytes(), f"objective {objective:.2f}"


def apart(function, *arguments):
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        seconds, memory, remark = pool.submit(function, *arguments).result()
    print(f"  {', '.join(map(str, arguments)):28}{seconds:8.2f} s {memory:6.2f} GB  {remark}", flush=True)
    return np.array([seconds, memory])


def scale():
    """Medians of three rounds, since a shared machine's speed drifts by a tenth within a minute."""
    cases = ("eoval", 10_000), ("eoval", 100_000), ("bare CasADi", 100_000)
    small, large, bare = np.median([[apart(on_network, *case) for case in cases] for _ in range(3)], axis=0)
    print(f"100,000 variables: {large[0] / bare[0]:.2f} times bare CasADi")
    print("Ten times the size: {:.1f} times the time, {:.1f} times the memory".format(*large / small))


def dense():
    own, inverse, pyomo = (apart(on_network, how, 6000)[0] for how in ("eoval", "dense inverse", "Pyomo"))
    print(
        f"6,000 variables: {inverse / own:.1f} times faster than a dense inverse; {own / pyomo:.2f} times Pyomo's solve"
    )


def scaling():
    print("Each variable in a unit of its own, from 1e-6 to 1e6:")
    for size in (1000, 10_000, 100_000):
        apart(on_network, "eoval", size, 6)


def on_steam(how, streams):
    rng = np.random.default_rng(0)
    truth = steam.states(streams, rng)
    tags = steam.tags(truth, rng)
    if how == "eoval":
        seconds, result = timed(lambda: full_analysis(eoval.Validator(steam.build(streams), tags)))
        return seconds, peak_gigabytes(), f"objective {result.objective:.2f}"
    # Bare CasADi has no way to start, so it is given the true state.
    exact = eoval.validate(steam.build(streams), [eoval.Tag(t.name, t.variable, truth[t.name], t.sigma) for t in tags])
    start = {estimate.variable: estimate.value for estimate in (exact.tags | exact.variables).values()}
    seconds, objective = timed(lambda: baselines.casadi_flowsheet(steam.build(streams), tags, start))
    return seconds, peak_gigabytes(), f"objective {objective:.2f}"


def steam_network():
    own, bare = (apart(on_steam, how, 2000)[0] for how in ("eoval", "bare CasADi"))
    print(f"2,000 steam streams from cold: {own / bare:.2f} times bare CasADi")


def snapshot():
    tespy, powers, rng = baselines.tespy_cgam(), np.linspace(27e6, 33e6, 41), np.random.default_rng(0)
    simulator = eoval.Validator(cgam.build(power=None), [eoval.Tag("power", "shaft.power", None, "CST")])
    states = [simulator.run({"power": power}) for power in rng.permutation(powers)]
    validator = eoval.Validator(cgam.build(specified=False), tags := cgam.tags(states[0]))
    ratios, own, theirs = [], [], []
    # Each takes a whole series at a time, as it would in use.
    for _ in range(5):
        for state in states:
            readings = {tag.name: rng.normal(state[tag.variable].value, tag.sigma) for tag in tags}
            seconds, result = timed(lambda readings=readings: statistics(validator, readings))
            own.append((seconds, seconds + timed(lambda result=result: remarks(result))[0]))
        for state in states:
            seconds, air = timed(lambda state=state: tespy(state["power"].value))
            theirs.append(seconds)
            ratios.append(air / state["1.mass_flow"].value)
    (plain, whole), peer = 1e3 * np.median(own, axis=0), 1e3 * np.median(theirs)
    print(f"  eoval {plain:.1f} ms, or {whole:.1f} ms with warnings and advice; TESPy {peer:.0f} ms", end="; ")
    print(f"air flows agree to {max(abs(np.array(ratios) - 1)):.2%}")
    print(f"A CGAM snapshot: {peer / plain:.1f} times faster, or {peer / whole:.1f} with warnings and advice")


def elimination():
    network = Network(10_000)
    clean = eoval.validate(network.model(), network.tags())
    checked = [k for k, tag in enumerate(clean.tags.values()) if tag.adjustability > 0.2]
    faulty = np.random.default_rng(0).choice(checked, 10, replace=False)
    cold, _ = timed(lambda: full_analysis(eoval.Validator(network.model(), network.tags())))
    network.readings[faulty] += 15 * network.sigmas[faulty]
    seconds, result = timed(lambda: full_analysis(eoval.Validator(network.model(), network.tags()), eliminate=True))
    found = {*result.eliminated} & {f"T{k}" for k in network.metered[faulty]}
    print(f"  cold {cold:.1f} s; eliminating {seconds:.1f} s, {len(result.eliminated)} out, {len(found)} rightly")
    print(f"Ten gross errors among 10,000 variables: {seconds / cold:.2f} times one cold run")


def start_up():
    def wall(*arguments):
        start = time.perf_counter()
        subprocess.run([sys.executable, *arguments], check=True, capture_output=True)
        return time.perf_counter() - start

    pairs = [(wall("-m", "eoval", "example", "cogeneration"), wall("-c", "import CoolProp")) for _ in range(4)]
    own, theirs = np.median(pairs[1:], axis=0)
    print(f"  {own:.2f} s and {theirs:.2f} s\nA second run of the example: {own / theirs:.2f} times importing CoolProp")


STUDIES = {study.__name__: study for study in (scale, dense, scaling, steam_network, snapshot, elimination, start_up)}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("studies", nargs="*", help=f"of {', '.join(STUDIES)}; all by default")
    for name in parser.parse_args().studies or STUDIES:
        STUDIES[name]()
