"""A tank that drains by gravity while A reacts in it, as a model and, apart from that, integrated by SciPy."""

import casadi as ca
import numpy as np
from scipy.integrate import solve_ivp

import eoval

VALVE, REACTION, FEED = 0.01, 0.002, 2.0
SIGMAS = {"inflow": 4e-4, "outflow": 4e-4, "volume": 0.05, "concentration": 0.02}
TAGS = [eoval.Tag(name.upper(), name, None, sigma) for name, sigma in SIGMAS.items()]


def build():
    model = eoval.Model("reacting tank")
    volume, filling = model.holdup("volume", "m3", lower=0, guess=4)
    amount, gain = model.holdup("amount", "kmol", lower=0, guess=4)
    inflow, outflow = (model.variable(name, "m3/s", guess=0.02) for name in ("inflow", "outflow"))
    concentration = model.variable("concentration", "kmol/m3", guess=1)
    model.equation("valve", outflow, VALVE * ca.sqrt(volume))
    model.equation("mixed", amount, concentration * volume)
    model.equation("liquid", filling, inflow - outflow)
    model.equation("A", gain, FEED * inflow - outflow * concentration - REACTION * volume * concentration**2)
    model.kpi("residence", volume / outflow, "s")
    return model


def inflow(time):
    return 0.02 + 0.004 * np.sin(time / 150)


def rates(volume, amount, feed):
    outflow = VALVE * np.sqrt(volume)
    return feed - outflow, FEED * feed - outflow * amount / volume - REACTION * amount**2 / volume


def simulate(times, seed):
    """The true values by variable, and readings by tag, at each time in seconds. Without a seed there is no noise."""
    path = solve_ivp(
        lambda t, x: rates(*x, inflow(t)), (0, times[-1]), [3.0, 2.0], t_eval=times, rtol=1e-10, atol=1e-12
    )
    truths = [
        {"volume": v, "amount": n, "inflow": inflow(t), "outflow": VALVE * np.sqrt(v), "concentration": n / v}
        for t, (v, n) in zip(times, path.y.T, strict=True)
    ]
    rng = np.random.default_rng(seed)
    return truths, [
        {name.upper(): truth[name] + (seed is not None) * sigma * rng.normal() for name, sigma in SIGMAS.items()}
        for truth in truths
    ]
