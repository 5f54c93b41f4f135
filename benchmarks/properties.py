"""Compare every Fluid with CoolProp over its whole range, and time water.

python benchmarks/properties.py [--points N] [FLUID ...]
"""

import argparse
import subprocess
import sys
import time
from collections.abc import Callable, Iterator

import casadi as ca
import numpy as np
from CoolProp import CoolProp

from eoval.errors import ModelError
from eoval.thermo import Fluid
from eoval.thermo.values import Floats, sample

TOLERANCE = 1e-6
_BUILD = """
import time
from eoval.thermo import Fluid
start = time.perf_counter()
water = Fluid("Water")
water.h_ps(1e5, water.state(1e5, water.h_pt(1e5, 300.0)).s), water.saturation(1e5), water.saturation_pressure(300.0)
print(time.perf_counter() - start)
"""


def conditions(fluid: Fluid, points: int) -> Iterator[tuple[int, float, float]]:
    """CoolProp's inputs: the whole range, the surroundings of the critical point, and the two-phase region."""
    T_c, P_c = fluid.T_critical, fluid.P_critical
    subcritical = np.linspace(fluid.T_min * 1.001, min(0.999 * T_c, fluid.T_max), points)
    for T in (*subcritical, *np.geomspace(T_c, fluid.T_max, points // 2)[1:]):
        for P in np.geomspace(max(fluid.P_triple / 10, 1e-3), fluid.P_max, points):
            if fluid.T_max >= T:
                yield CoolProp.PT_INPUTS, P, T
    for T in T_c * np.linspace(0.97, 1.05, points // 2):
        for P in P_c * np.linspace(0.8, 1.3, points // 2):
            if fluid.T_max >= T and fluid.P_max >= P:
                yield CoolProp.PT_INPUTS, P, T
    for T in subcritical:
        for quality in (0.001, 0.3, 0.999):
            yield CoolProp.QT_INPUTS, quality, T


def reference(fluid: Fluid, points: int) -> Floats:
    """Rows of P, T, density, h, s and whether there is one phase, leaving out what CoolProp calls solid."""
    state, rows = CoolProp.AbstractState("HEOS", fluid.name), []
    for inputs, first, T in conditions(fluid, points):
        is_single = inputs == CoolProp.PT_INPUTS
        try:
            state.update(inputs, first, T)
        except ValueError:
            continue
        if is_single:
            # After a flash CoolProp's h and s can belong to the last iterate, not to the density it returns.
            state.specify_phase(CoolProp.iphase_gas)
            state.update(CoolProp.DmassT_INPUTS, state.rhomass(), T)
            state.unspecify_phase()
            if state.cvmass() <= 0:
                continue
        rows.append((first if is_single else state.p(), T, state.rhomass(), state.hmass(), state.smass(), is_single))
    return np.array(rows).T


def on_arrays(function: Callable[[ca.SX, ca.SX], ca.SX], first: Floats, second: Floats) -> Floats:
    p = ca.SX.sym("p", 2)
    return sample(ca.Function("f", [p], [ca.densify(function(p[0], p[1]))]), first, second)


def errors(fluid: Fluid, states: Floats) -> Floats:
    """The largest relative error at each state, of `state`, `h_ps` and `h_pt` together; infinite for NaN."""
    P, T, density, h, s, is_single = states
    # The zeros of h and s are arbitrary, so values near them are judged against a small share of R T and R.
    s_floor = 0.01 * 8.314 / fluid.molar_mass
    s_size, h_size = np.maximum(abs(s), s_floor), np.maximum(abs(h), s_floor * fluid.T_critical)
    found = on_arrays(lambda P, h: ca.vcat(fluid.state(P, h)[:3]), P, h)
    parts = [
        found[0] / T - 1,
        found[1] / density - 1,
        (found[2] - s) / s_size,
        (on_arrays(fluid.h_ps, P, s)[0] - h) / h_size,
        np.where(is_single, (on_arrays(fluid.h_pt, P, T)[0] - h) / h_size, 0.0),
    ]
    return np.asarray(np.nan_to_num(np.abs(parts), nan=np.inf, posinf=np.inf).max(axis=0))


def compare(names: list[str], points: int) -> bool:
    worst, refused, total = {}, [], 0
    for name in names:
        try:
            fluid = Fluid(name)
        except ModelError:
            refused.append(name)
            continue
        states = reference(fluid, points)
        found = errors(fluid, states)
        worst[name], total = found.max(), total + len(found)
        if (misses := int((found > TOLERANCE).sum())) > 0:
            P, T = states[:2, found.argmax()]
            print(
                f"{name}: {misses} of {len(found)} states differ, by up to {found.max():.1e} at {P:.6g} Pa, {T:.6g} K"
            )
    passed = {name: error for name, error in worst.items() if error <= TOLERANCE}
    print(f"{len(passed)} of {len(worst)} fluids agree to {TOLERANCE:g} at every state; {total} states in all")
    if passed:
        print(f"Largest error among them: {max(passed.values()):.1e}; median: {np.median(list(passed.values())):.1e}")
    print(f"Refused: {', '.join(refused) or 'none'}")
    return len(passed) == len(worst)


def time_water() -> None:
    water = Fluid("Water")
    seconds = min(float(subprocess.check_output([sys.executable, "-c", _BUILD])) for _ in range(3))
    print(f"Building all of water's functions from the cache: {seconds:.2f} s")

    p = ca.SX.sym("p", 2)
    hessian, gradient = ca.hessian(sum(water.state(p[0], p[1])[:3]), p)
    function = ca.Function("f", [p], [ca.densify(ca.vertcat(gradient, ca.vec(hessian)))])
    print(f"One more call of state(P, h) on symbols: {_shortest(lambda: water.state(p[0], p[1])) * 1e3:.2f} ms")
    cases = {"liquid": (1e6, 4e5), "two-phase": (1e5, 2e6), "vapour": (1e7, 3.4e6), "supercritical": (3e7, 2e6)}
    for phase, (P, h) in cases.items():
        batch = np.full(1000, P), np.full(1000, h)
        seconds = _shortest(lambda batch=batch: sample(function, *batch)) / 1000  # type: ignore[misc]
        print(f"One state with gradient and Hessian, {phase}: {seconds * 1e6:.0f} us")


def _shortest(action: Callable[[], object]) -> float:
    times = []
    for _ in range(5):
        start = time.perf_counter()
        action()
        times.append(time.perf_counter() - start)
    return min(times)


def main() -> int:
    parser = argparse.ArgumentParser(description="Compare every Fluid with CoolProp, and time water.")
    parser.add_argument("fluids", nargs="*", help="default: all")
    parser.add_argument("--points", type=int, default=40, help="along each axis of the grid")
    arguments = parser.parse_args()
    names = arguments.fluids or sorted(CoolProp.get_global_param_string("FluidsList").split(","))
    agree = compare(names, arguments.points)
    time_water()
    return 0 if agree else 1


if __name__ == "__main__":
    sys.exit(main())
