"""A steam network of any size, made of real units: boilers feed two headers that run past turbines and consumers."""

import numpy as np
from simulated.gases import water

import eoval
from eoval.thermo import Fluid
from eoval.unit_models import Cooler, Flowsheet, Heater, Mixer, Pump, Splitter, Turbine

NAMES = ["condensate", "feed", "raised", "high", "drive", "high_on", "exhaust", "low", "used", "low_on", "drain"]


def build(streams):
    plant = Flowsheet("steam")
    high_before, low_before = [], []
    for number in range(round(streams / len(NAMES))):
        part = plant.section(f"S{number}")
        condensate, feed, raised, high, drive, high_on, exhaust, low, used, low_on, drain = part.streams(
            Fluid("Water"), *NAMES
        )
        part.add(
            Pump("pump", condensate, feed).fix(efficiency=0.75),
            Heater("boiler", feed, raised),
            Mixer("high_header", [raised, *high_before], high, isobaric=True),
            Splitter("take_off", high, [drive, high_on]),
            Turbine("turbine", drive, exhaust),
            Mixer("low_header", [exhaust, *low_before], low, isobaric=True),
            Splitter("supply", low, [used, low_on]),
            Cooler("consumer", used, drain.fix(vapor_fraction=0)).fix(pressure_drop=0),
        )
        high_before, low_before = [high_on], [low_on]
    return plant


def states(streams, rng):
    """The true values by variable, from CoolProp."""
    truth, carried = {}, {"high": (0.0, 0.0), "low": (0.0, 0.0)}
    for number in range(round(streams / len(NAMES))):
        flow, h = dict.fromkeys(NAMES[:3], rng.uniform(10, 30)), {"raised": water("H", P=60e5, T=rng.uniform(720, 780))}

        def header(name, inlet, taken, flow=flow, h=h):
            flow[name] = flow[inlet] + carried[name][0]
            h[name] = (flow[inlet] * h[inlet] + np.prod(carried[name])) / flow[name]
            flow[taken] = rng.uniform(0.5, 0.8) * flow[name]
            flow[f"{name}_on"] = flow[name] - flow[taken]
            carried[name] = flow[f"{name}_on"], h[name]

        header("high", "raised", "drive")
        ideal = h["high"] - water("H", P=8e5, S=water("S", P=60e5, H=h["high"]))
        flow["exhaust"], h["exhaust"] = flow["drive"], h["high"] - rng.uniform(0.65, 0.8) * ideal
        header("low", "exhaust", "used")
        own = {f"{name}.mass_flow": flow[name] for name in ("feed", "raised", "drive", "high_on", "used", "low_on")}
        own |= {f"{name}.T": water("T", P=60e5, H=h[name]) for name in ("raised", "high")}
        own |= {f"{name}.T": water("T", P=8e5, H=h[name]) for name in ("exhaust", "low")}
        own |= {"condensate.T": 370.0, "condensate.P": 3e5, "feed.P": 70e5, "high.P": 60e5, "low.P": 8e5}
        own["turbine.power"] = flow["drive"] * (h["high"] - h["exhaust"])
        truth |= {f"S{number}.{name}": value for name, value in own.items()}
    return truth


def tags(truth, rng):
    sigmas = {name: 1.0 if name.endswith(".T") else 0.015 * value for name, value in truth.items()}
    return [eoval.Tag(name, name, rng.normal(truth[name], sigma), sigma) for name, sigma in sigmas.items()]
