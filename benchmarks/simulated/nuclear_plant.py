"""The secondary cycle of the nuclear plant at any load."""

from eoval.cases.nuclear_plant.model import ASSUMED
from simulated.gases import log_mean, named, water

_ALWAYS = [
    *ASSUMED,
    *(f"{name}.P" for name in ("steam", "throttled", "bleed6", "bleed5", "crossover", "reheated", "bleed3", "bleed2")),
    *(f"{name}.P" for name in ("bleed1", "into1", "deaerated", "into5", "feedwater")),
    *("primary_pump_heat", "blowdown.mass_flow", "cw_in.T"),
]
_HEATERS = (1, 2, 3, 5, 6)
_EFFICIENCIES = ["LP.efficiency[1]", "LP.efficiency[4]", "feed_pump.efficiency"]
_APPROACHES = [f"H{k}.drain_approach" for k in _HEATERS]
_DESIGN = [*_APPROACHES, *(f"H{k}.terminal_difference" for k in _HEATERS), "reheated.T", "exhaust.P"]
_RATING = [*_APPROACHES, *(f"H{k}.UA" for k in _HEATERS), "reheater.UA", "condenser.UA"]
_OUTLETS = [f"{name}.T" for name in ("into2", "into3", "into4", "into5", "into6", "feedwater", "reheated", "bleed3")]
_OUTLETS += [*(f"drain{k}.T" for k in _HEATERS), "condensate.T"]
GIVENS = [
    [*_ALWAYS, *_EFFICIENCIES, *_DESIGN, "steam.mass_flow", "cw_in.mass_flow"],
    [*_ALWAYS, *_EFFICIENCIES, *_DESIGN, "generator.power", "cw_out.T"],
    [*_ALWAYS, *_EFFICIENCIES, *_RATING, "steam_generator.duty", "cw_in.mass_flow"],
    [*_ALWAYS, *_OUTLETS, "feedwater.mass_flow", "generator.power", "cw_out.T"],
]


def draw(rng, load=None):
    """The plant differs from what the model assumes by as much as the assumptions allow."""
    actual = {name: rng.normal(value, sigma) for name, (value, sigma) in ASSUMED.items()}
    load = rng.uniform(0.5, 1.05) if load is None else load
    return state(load, rng.uniform(280, 298), actual, rng.normal(12e6, 1e6))


def _after(P, h, P_out, efficiency):
    return h - efficiency * (h - water("H", P=P_out, S=water("S", P=P, H=h)))


def state(load=1.0, cooling=290.0, actual=None, pump_heat=12e6):
    """The true values by variable, in SI, and the KPIs."""
    eta = actual or {name: value for name, (value, _) in ASSUMED.items()}
    bars = {"throttled": 58, "bleed6": 28, "bleed5": 18, "crossover": 10.5, "reheated": 10.1}
    P = {name: 1e5 * bar * load for name, bar in (bars | {"bleed3": 4.2, "bleed2": 1.3, "bleed1": 0.3}).items()}
    P |= {"steam": (75 - 9 * load) * 1e5, "exhaust": water("P", T=cooling + 15 * load, Q=0), "deaerated": 10e5 * load}
    P |= {"into1": 20e5, "into2": 19e5, "into3": 18e5, "into4": 17e5, "into5": 83e5, "into6": 82e5, "feedwater": 80e5}

    def boiling(name):
        return water("T", P=P[name], Q=0)

    def liquid(name):
        return water("H", P=P[name], Q=0)

    h = {"throttled": water("H", P=P["steam"], Q=1)}
    # Below half load there is less reheat, or its drain would leave H6 no need of a bleed.
    T = {"reheated": boiling("steam") - 15 - 150 * max(0.5 - load, 0)}
    h["reheated"] = water("H", P=P["reheated"], T=T["reheated"])
    stages = [("throttled", "bleed6"), ("bleed6", "bleed5"), ("bleed5", "crossover")]
    stages += [("reheated", "bleed3"), ("bleed3", "bleed2"), ("bleed2", "bleed1"), ("bleed1", "exhaust")]
    efficiencies = [*(eta[f"HP.efficiency[{k}]"] for k in (1, 2, 3)), 0.88]
    efficiencies += [eta["LP.efficiency[2]"], eta["LP.efficiency[3]"], 0.76]
    for (start, end), efficiency in zip(stages, efficiencies, strict=True):
        h[end] = _after(P[start], h[start], P[end], efficiency)
    h["into1"] = _after(P["exhaust"], liquid("exhaust"), P["into1"], 1 / eta["condensate_pump.efficiency"])
    h["into5"] = _after(P["deaerated"], liquid("deaerated"), P["into5"], 1 / 0.82)
    T |= {name: water("T", P=P[name], H=h[name]) for name in ("into1", "into5", "bleed3")}
    outlets = {1: "into2", 2: "into3", 3: "into4", 5: "into6", 6: "feedwater"}
    for k, outlet in outlets.items():
        T[outlet], T[f"drain{k}"] = boiling(f"bleed{k}") - 3, T[f"into{k}"] + 6
        h[outlet] = water("H", P=P[outlet], T=T[outlet])
        h[f"drain{k}"] = water("H", P=P[f"bleed{k}"], T=T[f"drain{k}"])

    def heater(k, flow, drain, drain_h):
        """The bleed that it takes."""
        needed = flow * (h[outlets[k]] - h[f"into{k}"]) - drain * (drain_h - h[f"drain{k}"])
        return needed / (h[f"bleed{k}"] - h[f"drain{k}"])

    steam, blowdown, heating = 1600 * load, 12.0, 100.0
    feed = steam + blowdown
    taken = eta["separator.efficiency"] * (1 - water("Q", P=P["crossover"], H=h["crossover"]))
    h["dried"] = (h["crossover"] - taken * liquid("crossover")) / (1 - taken)
    pegging = 0.0
    for _ in range(100):
        bleed6 = heater(6, feed, heating, liquid("steam"))
        bleed5 = heater(5, feed, heating + bleed6, h["drain6"])
        drain5 = heating + bleed6 + bleed5
        wet = steam - drain5 - pegging
        needed = feed * (liquid("deaerated") - h["into4"]) - drain5 * (h["drain5"] - h["into4"])
        pegging = (needed - taken * wet * (liquid("crossover") - h["into4"])) / (h["crossover"] - h["into4"])
        reheated = (1 - taken) * wet
        heating = reheated * (h["reheated"] - h["dried"]) / (h["throttled"] - liquid("steam"))
    condensate = reheated + blowdown
    bleed3 = heater(3, condensate, 0, 0)
    bleed2 = heater(2, condensate, bleed3, h["drain3"])
    bleed1 = heater(1, condensate, bleed3 + bleed2, h["drain2"])
    drain1 = bleed1 + bleed2 + bleed3
    through = [steam - heating, steam - heating - bleed6, steam - drain5]
    through += [reheated, reheated - bleed3, reheated - bleed3 - bleed2, reheated - drain1]
    shaft = sum(flow * (h[start] - h[end]) for flow, (start, end) in zip(through, stages, strict=True))
    rejected = through[-1] * h["exhaust"] + drain1 * h["drain1"] + blowdown * liquid("steam")
    rejected -= condensate * liquid("exhaust")
    T |= {"cw_in": cooling, "cw_out": water("T", P=1.5e5, H=water("H", P=2.5e5, T=cooling) + rejected / 42e3)}
    T |= {"steam": boiling("steam"), "deaerated": boiling("deaerated"), "condensate": boiling("exhaust")}
    duty = steam * h["throttled"] + blowdown * liquid("steam") - feed * h["feedwater"]

    flows = {"feedwater": feed, "into5": feed, "steam": steam, "blowdown": blowdown, "into1": condensate}
    flows |= {"into4": condensate, "heating": heating, "moisture": taken * wet, "drain5": drain5, "drain1": drain1}
    flows |= {"cw_in": 42e3, "bleed6": bleed6, "bleed5": bleed5, "bleed3": bleed3, "bleed2": bleed2, "bleed1": bleed1}
    flows |= {"pegging": pegging, "reheated": reheated, "throttled": through[0], "exhaust": through[-1]}
    duties = {f"H{k}": (condensate if k < 4 else feed) * (h[end] - h[f"into{k}"]) for k, end in outlets.items()}
    duties |= {"reheater": reheated * (h["reheated"] - h["dried"]), "condenser": rejected}
    shells = {f"H{k}": (boiling(f"bleed{k}"), T[f"into{k}"], T[end]) for k, end in outlets.items()}
    shells["reheater"] = T["steam"], boiling("crossover"), T["reheated"]
    shells["condenser"] = T["condensate"], cooling, T["cw_out"]
    return {
        **eta | named("mass_flow", flows) | named("P", P) | named("T", T) | named("duty", duties),
        **{f"{name}.UA": duties[name] / log_mean(hot - cold, hot - warm) for name, (hot, cold, warm) in shells.items()},
        **{f"H{k}.terminal_difference": 3.0 for k in outlets} | dict.fromkeys(_APPROACHES, 6.0),
        **{"LP.efficiency[1]": 0.88, "LP.efficiency[4]": 0.76, "feed_pump.efficiency": 0.82},
        **{"primary_pump_heat": pump_heat, "steam_generator.duty": duty},
        "exhaust.vapor_fraction": water("Q", P=P["exhaust"], H=h["exhaust"]),
        "generator.power": eta["generator.efficiency"] * shaft,
        "feed_pump.power": feed * (h["into5"] - liquid("deaerated")),
        "reactor_power": (duty - pump_heat) / 1e6,
        "gross_efficiency": eta["generator.efficiency"] * shaft / (duty - pump_heat),
    }
