"""The secondary cycle of the nuclear plant at any load."""

from eoval.cases.nuclear_plant.model import ASSUMED
from simulated.gases import water


def draw(rng):
    """The plant differs from what the model assumes by as much as the assumptions allow."""
    actual = {name: rng.normal(value, sigma) for name, (value, sigma) in ASSUMED.items()}
    return state(rng.uniform(0.5, 1.05), rng.uniform(280, 298), actual, rng.normal(12e6, 1e6))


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
    T = {"reheated": boiling("steam") - 15}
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
    return {
        **{f"{name}.mass_flow": flow for name, flow in (flows | {"cw_in": 42e3, "bleed6": bleed6}).items()},
        **{f"{name}.P": value for name, value in P.items()},
        **{f"{name}.T": value for name, value in T.items()},
        "generator.power": eta["generator.efficiency"] * shaft,
        "feed_pump.power": feed * (h["into5"] - liquid("deaerated")),
        "reactor_power": (duty - pump_heat) / 1e6,
        "gross_efficiency": eta["generator.efficiency"] * shaft / (duty - pump_heat),
    }
