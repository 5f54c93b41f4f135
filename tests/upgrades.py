"""Series to resume, with models that take their changes as keywords.

The journals in released/format_1/journals hold the first BEGUN snapshots of each, so leave the defaults as they are.
"""

import numpy as np
import pandas as pd

import eoval
from eoval import Tag
from eoval.thermo import Fluid, IdealGas, Liquid
from eoval.unit_models import Flowsheet, HeatExchanger, Mixer, Pipe

BEGUN, ALL = 8, 10
HOURS = np.arange(ALL)


def frame(sigma, **truth):
    """Readings with a scatter that needs no random numbers."""
    columns = {name: values + sigma * np.sin(7.0 * HOURS * k + k) for k, (name, values) in enumerate(truth.items(), 1)}
    return pd.DataFrame(columns, pd.date_range("2024-01-01", periods=ALL, freq="h")).round(3)


def tee(heat=1.0, loss=2.0, cold=20.0, sigma=0.5, top=np.inf, least=38.0, room=34.0, kpi=1.0, without="", guess=None):
    """The meter B is wrong twice. The bound on b and the inequality are active in some snapshots."""
    model = eoval.Model("tee")
    a = model.variable("a", "kg/s", lower=0, upper=top, guess=guess)
    b = model.variable("b", "kg/s", lower=least)
    c, d, ta, tb, tc, lost = (model.variable(name) for name in ("c", "d", "ta", "tb", "tc", "lost"))
    model.equation("mass", a + b, c + lost)
    model.equation("heat", a * ta + heat * b * tb, (a + b) * tc)
    if without != "pipe":
        model.equation("pipe", c, d)
    if without != "room":
        model.inequality("room", tb - tc <= room)
    model.fix("lost", loss)
    model.fix("ta", cold, sigma=sigma)
    if without != "share":
        model.kpi("share", kpi * a / c)
    a, b = 60 + HOURS, 44.0 - HOURS
    data = frame(0.3, A=a, B=b + 9 * np.isin(HOURS, (1, 2)), C=a + b - 2, D=a + b - 2, TB=74, TC=20 + 54 * b / (a + b))
    return model, [Tag(name, name.lower(), None, 0.5) for name in data], data


def cooler(fluid="Water", cp=2100, drop=1e4, co_current=False, isobaric=True, is_swapped=False, rise=1.0, kpi=1.0):
    plant = Flowsheet("cooler")
    first, second, warm, out, drain = plant.streams(Fluid(fluid), "first", "second", "warm", "out", "drain")
    oil_in, oil_out = plant.streams(Liquid("oil", cp=cp, density=850), "oil_in", "oil_out")
    air = plant.stream(IdealGas("N2", "O2"), "air").fix({"N2": 0.79, "O2": 0.21}, P=1e5, mass_flow=1)
    out, drain = (drain, out) if is_swapped else (out, drain)
    plant.add(
        Mixer("mix", [first, second], warm, isobaric=isobaric),
        HeatExchanger("E", hot=(oil_in, oil_out), cold=(warm, out), co_current=co_current),
        Pipe("line", out, drain).fix(pressure_drop=drop),
    )
    first.fix(P=5e5, T=290)
    second.fix(T=300, mass_flow=1)
    oil_in.fix(P=3e5, mass_flow=4)
    oil_out.fix(P=3e5)
    plant.equation("same pressure", out.P, rise * warm.P)
    plant.kpi("air_heat", kpi * air.mass_flow * (air.h - air.h_at(air.P, 300)) / air.density)
    plant.kpi("UA", plant["E.UA"])
    names = {"F": "first.mass_flow", "T1": "oil_in.T", "T2": "oil_out.T", "T3": "drain.T", "TA": "air.T"}
    tags = [Tag(name, variable, None, 0.1) for name, variable in names.items()]
    return plant, [*tags, Tag("P", "drain.P")], frame(0.05, F=3, T1=380 + HOURS, T2=340 + HOURS, T3=312.6, TA=350)


def tank(share=1.0, vent=0.5):
    """The meter OUT is wrong once."""
    model = eoval.Model("tank")
    _, rate = model.holdup("mass", "kg")
    inflow, outflow, vented = (model.variable(name, "kg/s") for name in ("in", "out", "vent"))
    model.equation("balance", rate, share * inflow - outflow - vented)
    model.fix("vent", vent)
    data = frame(0.02, IN=5, OUT=4 + 2 * (HOURS == 6), OUT2=4, MASS=9000 + 1800 * HOURS)
    flows = [Tag(name, name.lower().rstrip("2"), None, 0.05) for name in ("IN", "OUT", "OUT2")]
    return model, [*flows, Tag("MASS", "mass", None, 20)], data


SERIES = {
    "tee": (tee, {}),
    "tee_eliminate": (tee, {"eliminate": True}),
    "cooler": (cooler, {}),
    "window": (tank, {"method": "moving_window", "window": 3}),
    "window_eliminate": (tank, {"method": "moving_window", "window": 3, "eliminate": True}),
    "kalman": (tank, {"method": "kalman", "batch": 4}),
    "averages": (tank, {"method": "averages", "period": "2h"}),
}
# By model, each change with what the error says if the journal holds the declarations, and if it holds only results.
CHANGES = {
    tee: [
        ({"heat": 1.001}, 'equation "heat" has changed', "stored results for .*TC"),
        ({"loss": 2.1}, r'constant "lost" was 2 \(now 2.1\)', "stored results"),
        ({"cold": 21}, 'assumed value of "ta"', 'assumed value of "ta" was 20'),
        ({"sigma": 0.6}, 'assumed sigma of "ta" was 0.5', 'assumed sigma of "ta" was 0.5'),
        ({"top": 66}, 'variable "a"', 'values of "a" are outside its bounds'),
        ({"least": 30}, 'variable "b"', "bound b >= 38 kg/s is now at 30"),
        ({"room": 36}, 'equation "room" has changed', "room.margin"),
        ({"kpi": 1.001}, 'KPI "share" has changed', "stored results for share"),
        ({"without": "pipe"}, 'equation "pipe" is gone', "redundancy"),
        ({"without": "room"}, '"room" is gone', 'inequality "room" is gone'),
        ({"without": "share"}, 'KPI "share" is gone', "rows of share"),
    ],
    cooler: [
        ({"fluid": "Methanol"}, 'medium of "first" was .*Water', "stored results"),
        ({"cp": 2101}, 'medium of "oil_in" was .*2100', "stored results"),
        ({"drop": 1.1e4}, 'constant "line.pressure_drop"', "stored results for .*P"),
        ({"co_current": True}, r'co_current of "E" was False \(now True\)', "stored results for UA"),
        ({"isobaric": False}, 'isobaric of "mix"', "stored results"),
        ({"is_swapped": True}, 'outlets of "E"', "stored results"),
        ({"rise": 0.99}, 'equation "same pressure" has changed', "stored results"),
        ({"kpi": 1.001}, 'KPI "air_heat" has changed', "stored results for air_heat"),
    ],
    tank: [
        ({"share": 0.999}, 'equation "balance" has changed', "stored results"),
        ({"vent": 0.51}, 'constant "vent"', "stored results"),
    ],
}
CASES = [(name, *change) for name, (build, _) in SERIES.items() for change in CHANGES[build]]


def run(name, folder, count=ALL, **changes):
    build, options = SERIES[name]
    model, tags, data = build(**changes)
    return eoval.validate_series(model, tags, data[:count], out=folder / f"{name}.csv", progress=False, **options)
