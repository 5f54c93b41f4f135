"""Ricker and Lee's model of the Tennessee Eastman process under feedback, integrated by SciPy. It uses no eoval.

The plant is unstable, so a linear-quadratic regulator holds it near the base case while every input is disturbed.
`python benchmarks/simulated/tennessee_eastman.py cases/tennessee_eastman` writes the case's tags and data.
"""

import sys
from datetime import datetime, timedelta
from functools import cache
from pathlib import Path

import numpy as np
from scipy.integrate import solve_ivp
from scipy.linalg import solve_continuous_are

STATES = [f"{vessel}.n[{c}]" for vessel in ("reactor", "separator", "mixer") for c in "ABCDEFGH"]
STATES += ["stripper.n[G]", "stripper.n[H]"]
INPUTS = [f"{s}.flow" for s in ("A_feed", "D_feed", "E_feed", "AC_feed", "recycle", "purge", "underflow", "product")]
INPUTS += ["reactor.T", "separator.T"]

# The base case, as published with the model (teest3/README.md in camaramm/tennessee-eastman-challenge).
# fmt: off
BASE_STATES = np.array([
    4.719609374128481, 1.979463571168700, 3.433666896439490, 0.1819813988463059,
    10.30422808486273, 1.255264515015330, 66.06004960848229, 67.88881836831963,
    28.89497316622229, 12.11891540981524, 21.02201791916009, 0.09656376929303520,
    5.905208334599143, 0.7193744563054116, 20.49241884758436, 16.19527220772475,
    51.77421313003835, 14.31252009270226, 42.46184049705779, 11.11657911933379,
    30.15608978185341, 2.665009131727130, 5.680074319818737, 2.678863712942000,
    21.74119211892317, 17.73644866704200,
])
# fmt: on
BASE_INPUTS = np.array([11.2, 114.5, 98.0, 417.5, 1201.5, 15.1, 259.5, 211.3, 120.4, 80.109])

# Tag: variable, sigma and unit. The sigmas are those of Downs and Vogel's simulator, with flows in kmol/h.
METERS = {
    "XMEAS1": ("A_feed.flow", 0.0536, "kmol/h"),
    "XMEAS2": ("D_feed.flow", 0.563, "kmol/h"),
    "XMEAS3": ("E_feed.flow", 0.478, "kmol/h"),
    "XMEAS4": ("AC_feed.flow", 2.23, "kmol/h"),
    "XMEAS5": ("recycle.flow", 8.93, "kmol/h"),
    "XMEAS6": ("reactor_feed.flow", 9.38, "kmol/h"),
    "XMEAS7": ("reactor.P", 0.3, "kPa"),
    "XMEAS8": ("reactor.level", 0.5, "%"),
    "XMEAS9": ("reactor.T", 0.01, "degC"),
    "XMEAS10": ("purge.flow", 0.0759, "kmol/h"),
    "XMEAS11": ("separator.T", 0.01, "degC"),
    "XMEAS12": ("separator.level", 1.0, "%"),
    "XMEAS13": ("separator.P", 0.3, "kPa"),
    "XMEAS14": ("underflow.flow", 1.29, "kmol/h"),
    "XMEAS15": ("stripper.level", 1.0, "%"),
    "XMEAS16": ("mixer.P", 0.3, "kPa"),
    "XMEAS17": ("product.flow", 1.06, "kmol/h"),
}
_ANALYSER = (0.25, 0.1, 0.25, 0.1, 0.25, 0.025, 0.05, 0.05)
METERS |= {f"XMEAS{23 + k}": (f"reactor_feed.y[{c}]", _ANALYSER[k], "%") for k, c in enumerate("ABCDEF")}
METERS |= {f"XMEAS{29 + k}": (f"purge.y[{c}]", _ANALYSER[k], "%") for k, c in enumerate("ABCDEFGH")}
METERS |= {"XMEAS40": ("product.x[G]", 0.5, "%"), "XMEAS41": ("product.x[H]", 0.5, "%")}

_MASSES = np.array([2.0, 25.4, 28.0, 32.0, 46.0, 48.0, 62.0, 76.0])
_VOLUMES = np.array([0.1070, 0.1260, 0.1463, 0.1013, 0.1231])
_ANTOINE = np.array([[20.81, 21.24, 21.24, 21.32, 22.10], [1444, 2114, 2114, 2748, 3318], [259, 266, 266, 233, 250]])
_STRIPPED = np.array([0, 0, 0, 1, 1, 1, 0.07, 0.04])
_FEED = np.array([0.4817993608770129, 0.004999456287425161, 0.5132011828355619, 0, 0, 0, 0, 0])
_BIASES = np.array([0, 0, -3.434967633847123, 0.446614686044688, -2.070191433847128, -0.1649292860446963, 0, 0])
_IN_SEPARATOR = np.array([1.001125401829961] * 4 + [0.9859314504463755])
_STOICHIOMETRY = np.array(
    [[-1, 0, -1, -1, 0, 0, 1, 0], [-1, 0, -1, 0, -1, 0, 0, 1], [-0.333, 0, 0, -1, -0.333, 1, 0, 0]]
)
# How far the disturbances move each input: 2 % of a flow, and tenths of a kelvin.
_SWINGS = np.append(0.02 * BASE_INPUTS[:8], [0.3, 0.5])


def _vessel(held, volume, celsius, volatility):
    liquid, x = held[3:] @ _VOLUMES, held[3:] / held[3:].sum()
    boiling = np.exp(_ANTOINE[0] - _ANTOINE[1] / (_ANTOINE[2] + celsius)) / 1000
    pressures = np.append(held[:3] * 8.314 * (celsius + 273.2) / (volume - liquid), volatility * x * boiling)
    return liquid, np.append(np.zeros(3), x), pressures


def plant(states, inputs, report=False):
    """The rates of the hold-ups in kmol/h or, with `report`, the values of the model's variables by name."""
    a_feed, d_feed, e_feed, ac_feed, recycle, purge, underflow, product, hot, cold = inputs
    mixer, stripper = states[16:24], states[24:]
    in_reactor, _, p = _vessel(states[:8], 36.8, hot, 0.9960083735827341)
    in_separator, x, q = _vessel(states[8:16], 99.1, cold, _IN_SEPARATOR)
    pressure = mixer.sum() * 8.314 * 359.3 / 150
    y6, y7, y9, x11 = mixer / mixer.sum(), p / p.sum(), q / q.sum(), 0.97552 * stripper / stripper.sum()
    f6 = 0.9972033077752585 * 2413.7 * np.sqrt(pressure - p.sum()) / (y6 @ _MASSES)
    f7 = 0.9928395653130411 * 5722.0 * np.sqrt(p.sum() - q.sum()) / (y7 @ _MASSES)
    rates = (36.8 - in_reactor) * np.exp([44.06, 10.27, 59.5] - np.array([42600, 19500, 59500]) / 1.987 / (hot + 273.2))
    rates *= [
        1.030019053957069 * p[0] ** 1.08 * p[2] ** 0.311 * p[3] ** 0.874,
        1.008789972898921 * p[0] ** 1.15 * p[2] ** 0.37 * p[4],
        p[0] * (0.77 * p[3] + p[4]),
    ]
    if report:
        values = dict(zip(STATES + INPUTS, [*states, *inputs], strict=True))
        values |= {"reactor.P": p.sum(), "separator.P": q.sum(), "mixer.P": pressure, "reactor_feed.flow": f6}
        values |= {"reactor.level": 5.263 * in_reactor - 12.105, "separator.level": 12.28 * in_separator - 10.53}
        values |= {"stripper.level": 22.58 * (stripper @ _VOLUMES[3:]) - 49.03}
        for name, y in (("reactor_feed.y", y6), ("purge.y", y9)):
            values |= {f"{name}[{c}]": 100 * share for c, share in zip("ABCDEFGH", y, strict=True)}
        values |= {f"reactor.makes[{c}]": rate for c, rate in zip("GHF", rates, strict=True)}
        return values | {"product.x[G]": 100 * x11[0], "product.x[H]": 100 * x11[1]}
    drained = (underflow - 0.9349498036041268) * x
    fresh = ac_feed * _FEED + _BIASES + [a_feed, 0, 0, d_feed, e_feed, 0, 0, 0]
    return np.concatenate(
        [
            f6 * y6 - f7 * y7 + rates @ _STOICHIOMETRY,
            f7 * y7 - (recycle + purge) * y9 - drained,
            fresh + _STRIPPED * drained + recycle * y9 - f6 * y6,
            ((1 - _STRIPPED) * drained)[6:] - product * x11,
        ]
    )


@cache
def _regulator():
    def slopes(function, scales):
        return np.array([function(1e-5 * step) - function(-1e-5 * step) for step in np.diag(scales)]).T / 2e-5

    sizes = 0.1 * BASE_STATES
    a = slopes(lambda step: plant(BASE_STATES + step, BASE_INPUTS), sizes) / sizes[:, None]
    b = slopes(lambda step: plant(BASE_STATES, BASE_INPUTS + step), _SWINGS) / sizes[:, None]
    return _SWINGS[:, None] * (b.T @ solve_continuous_are(a, b, np.eye(26), np.eye(10))) / sizes


def simulate(times, seed, jumps=0):
    """The true values by variable, and noisy readings by tag, at each of these times in seconds.

    Each input is disturbed by four sine waves with periods from half an hour to eight hours, and by as many `jumps`.
    """
    rng, hours = np.random.default_rng(seed), np.asarray(times) / 3600
    speeds, phases = 2 * np.pi / (0.5 * 16 ** rng.random((10, 4))), 2 * np.pi * rng.random((10, 4))
    moments, heights = rng.uniform(0, hours[-1], (10, jumps)), rng.uniform(-1, 1, (10, jumps))

    def inputs(hour, states):
        waves = np.sin(speeds * hour + phases).sum(axis=1) / 2 + (heights * (hour > moments)).sum(axis=1)
        return BASE_INPUTS + _SWINGS * waves - _regulator() @ (states - BASE_STATES)

    # From an hour earlier, so that the first sample is not at rest.
    path = solve_ivp(
        lambda hour, x: plant(x, inputs(hour, x)), (-1, hours[-1]), BASE_STATES, "LSODA", hours, rtol=1e-8, atol=1e-10
    )
    truths = [plant(x, inputs(hour, x), report=True) for hour, x in zip(hours, path.y.T, strict=True)]
    readings = [
        {tag: float(truth[name] + sigma * rng.standard_normal()) for tag, (name, sigma, _) in METERS.items()}
        for truth in truths
    ]
    return truths, readings


def write_case(folder):
    """The paper's run: 27 samples, a minute apart. The tag table has the base case, with no noise."""
    base, readings = plant(BASE_STATES, BASE_INPUTS, report=True), simulate(60 * np.arange(27), seed=0)[1]
    rows = [f"{tag},{name},{base[name]:.6g},{sigma},{unit}" for tag, (name, sigma, unit) in METERS.items()]
    rows += [f"{name},{name},,OFF,kmol" for name in STATES]
    head = ["# Simulated readings: the base case, without noise.", "tag,variable,value,accuracy,unit"]
    (folder / "tags.csv").write_text("\n".join([*head, *rows, ""]), "utf-8", newline="\n")
    rows = [
        ",".join([(datetime(2025, 1, 1) + timedelta(minutes=k)).isoformat(), *(f"{v:.6g}" for v in row.values())])
        for k, row in enumerate(readings)
    ]
    (folder / "data.csv").write_text(
        "\n".join(["# Simulated readings.", ",".join(["time", *METERS]), *rows, ""]), "utf-8", newline="\n"
    )


if __name__ == "__main__":
    write_case(Path(sys.argv[1]))
