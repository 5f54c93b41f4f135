"""A gas turbine with a single-pressure boiler and a steam turbine, about 110 MW. The readings are simulated."""

from scipy.optimize import brentq

from eoval.thermo import Fluid, IdealGas
from eoval.unit_models import (
    Combustor,
    Compressor,
    Condenser,
    Deaerator,
    Drum,
    ExtractionTurbine,
    Flowsheet,
    Generator,
    HeatExchanger,
    Mixer,
    Pump,
    Shaft,
    Splitter,
    Turbine,
)
from simulated.gases import (
    burnt,
    enthalpy,
    isentropic_change,
    isentropic_rise,
    log_mean,
    mass,
    mixed,
    named,
    of_mass,
    temperature,
    water,
)
from simulated.readings import snapshot

AIR = {"N2": 0.773, "O2": 0.2075, "Ar": 0.0095, "H2O": 0.01}
ASSUMED = {
    "combustor.pressure_ratio": (0.96, 0.004),
    "GT_generator.efficiency": (0.984, 0.001),
    "ST_generator.efficiency": (0.982, 0.001),
    "riser.vapor_fraction": (0.12, 0.015),
    "condensate_pump.efficiency": (0.75, 0.03),
}
METERS = [
    ("FI", "2.5%", "kg/s", "air.mass_flow"),
    ("FI", "0.5%", "kg/s", "fuel.mass_flow"),
    ("FI", "0.7%", "t/h", "feed.mass_flow pumped.mass_flow"),
    ("FI", "1.5%", "t/h", "live.mass_flow"),
    ("FI", "3%", "t/h", "spray.mass_flow bleed.mass_flow blowdown.mass_flow makeup.mass_flow cw_in.mass_flow"),
    ("TI", 0.5, "degC", "air.T fuel.T feed.T deaerated.T makeup.T"),
    ("TI", 4, "degC", "exhaust.T to_evaporator.T"),
    ("TI", 2, "degC", "compressed.T to_economiser.T stack.T superheated.T live.T"),
    ("TI", 1, "degC", "preheated.T saturated.T bleed.T"),
    ("TI", 0.2, "degC", "condensate.T cw_in.T cw_out.T"),
    ("PI", 0.1, "kPa", "air.P exhaust.P to_evaporator.P to_economiser.P stack.P"),
    ("PI", "0.5%", "bar", "compressed.P fuel.P feed.P drum.P live.P bleed.P deaerated.P"),
    ("PI", "1%", "bar", "pumped.P makeup.P cw_in.P cw_out.P"),
    ("PI", "2%", "kPa", "wet.P"),
    ("JI", "0.3%", "MW", "GT_generator.power ST_generator.power bus.power"),
    ("JI", "2%", "kW", "feed_pump.power"),
    ("AI", 0.1, "%", "fuel.x[C2H6] fuel.x[N2] stack.x_dry[O2] stack.x_dry[CO2]"),
]
_ALWAYS = [
    *ASSUMED,
    *(f"{name}.P" for name in ("air", "fuel", "exhaust", "to_evaporator", "to_economiser", "stack", "feed", "drum")),
    *(f"{name}.P" for name in ("live", "bleed", "deaerated", "pumped", "makeup", "cw_in", "cw_out")),
    *("air.T", "fuel.T", "makeup.T", "cw_in.T", "live.T", "fuel.x[C2H6]", "fuel.x[N2]", "blowdown.mass_flow"),
    *("compressed.P", "feed_pump.efficiency"),
]
_EFFICIENCIES = ["compressor.efficiency", "turbine.efficiency", "ST.efficiency[1]", "ST.efficiency[2]"]
_DESIGN = ["superheated.T", "evaporator.cold_end_difference", "preheated.T", "wet.P", "cw_out.T"]
_RATING = ["superheater.UA", "evaporator.UA", "economiser.UA", "condenser.UA", "cw_in.mass_flow"]
_OUTLETS = ["compressed.T", "exhaust.T", "bleed.T", "ST_generator.power"]
GIVENS = [
    [*_ALWAYS, *_EFFICIENCIES, *_DESIGN, "fuel.mass_flow", "air.mass_flow"],
    [*_ALWAYS, *_EFFICIENCIES, *_DESIGN, "bus.power", "hot.T"],
    [*_ALWAYS, *_EFFICIENCIES, *_RATING, "fuel.mass_flow", "exhaust.T"],
    [*_ALWAYS, *_OUTLETS, *_DESIGN, "live.mass_flow", "stack.x_dry[O2]"],
]


def build() -> Flowsheet:
    plant = Flowsheet("combined_cycle")
    air, compressed = plant.streams(IdealGas(*AIR), "air", "compressed")
    fuel = plant.stream(IdealGas("CH4", "C2H6", "N2"), "fuel")
    hot, exhaust, to_evaporator, to_economiser, stack = plant.streams(
        IdealGas(*AIR, "CO2"), "hot", "exhaust", "to_evaporator", "to_economiser", "stack"
    )
    medium = Fluid("Water")
    feed, spray, cold, preheated, blowdown = plant.streams(medium, "feed", "spray", "cold", "preheated", "blowdown")
    downcomer, riser, saturated, superheated = plant.streams(medium, "downcomer", "riser", "saturated", "superheated")
    live, bleed, wet, condensate, pumped = plant.streams(medium, "live", "bleed", "wet", "condensate", "pumped")
    makeup, deaerated, cooling_in, cooling_out = plant.streams(medium, "makeup", "deaerated", "cw_in", "cw_out")

    compressor, turbine = Compressor("compressor", air.fix(AIR), compressed), Turbine("turbine", hot, exhaust)
    shaft, steam_turbine = Shaft("shaft", turbine, compressor), ExtractionTurbine("ST", live, bleed, wet)
    generators = [Generator("GT_generator", shaft), Generator("ST_generator", steam_turbine)]
    pumps = [Pump("condensate_pump", condensate, pumped), Pump("feed_pump", deaerated, feed)]
    bus = Shaft("bus", generators, pumps)
    plant.add(
        compressor,
        Combustor("combustor", [compressed, fuel], hot),
        turbine,
        shaft,
        HeatExchanger("superheater", hot=(exhaust, to_evaporator), cold=(saturated, superheated)),
        HeatExchanger("evaporator", hot=(to_evaporator, to_economiser), cold=(downcomer, riser)),
        HeatExchanger("economiser", hot=(to_economiser, stack), cold=(cold, preheated)),
        Drum("drum", [preheated, riser], vapor=saturated, liquid=downcomer, blowdown=blowdown, isobaric=True),
        Splitter("take_off", feed, [cold, spray]),
        Mixer("desuperheater", [superheated, spray], live).fix(pressure_drop=0),
        steam_turbine,
        Condenser("condenser", (wet, condensate), (cooling_in, cooling_out)),
        Deaerator("deaerator", [pumped, bleed, makeup], deaerated),
        *pumps,
        *generators,
        bus,
    )
    for name, (value, sigma) in ASSUMED.items():
        plant.fix(name, value, sigma=sigma)
    plant.kpi("net_efficiency", bus.power / fuel.lhv_flow)
    return plant


def tags():
    return snapshot(METERS, state(), seed=1)


def draw(rng, load=None):
    """The plant differs from what the model assumes by as much as the assumptions allow."""
    actual = {name: rng.normal(value, sigma) for name, (value, sigma) in ASSUMED.items()}
    load = rng.uniform(0.35, 1.05) if load is None else load
    return state(load, rng.uniform(273, 305), rng.uniform(280, 298), rng.uniform(0.03, 0.07), actual)


def _gas_turbine(load, ambient, ethane, actual):
    """The flue gas, and the true values. At part load the guide vanes close and the firing temperature falls."""
    share, gas = 0.45 + 0.55 * load, {"CH4": 0.98 - ethane, "C2H6": ethane, "N2": 0.02}
    air = of_mass(AIR, 210 * share * 288 / ambient)
    P = {"air": 1.005e5, "compressed": 15.5e5 * (0.4 + 0.6 * load), "fuel": 27e5, "stack": 1.013e5}
    drops = {"to_economiser": 900, "to_evaporator": 2300, "exhaust": 3000}
    P |= {name: P["stack"] + drop * share**2 for name, drop in drops.items()}
    P["hot"] = actual["combustor.pressure_ratio"] * P["compressed"]
    T = {"air": ambient, "fuel": 298.0, "hot": 1130 + 380 * load}
    efficiency = {"compressor": 0.83 + 0.04 * load, "turbine": 0.86 + 0.02 * load}
    taken = isentropic_change(air, ambient, P["compressed"] / P["air"]) / efficiency["compressor"]
    delivered = enthalpy(air, ambient) + taken

    def surplus(flow):
        fuel = of_mass(gas, flow)
        return delivered + enthalpy(fuel, T["fuel"]) - enthalpy(burnt(mixed(air, fuel)), T["hot"])

    fuel = of_mass(gas, brentq(surplus, 0, 10, xtol=1e-13))
    flue = burnt(mixed(air, fuel))
    given = -efficiency["turbine"] * isentropic_change(flue, T["hot"], P["exhaust"] / P["hot"])
    T |= {"compressed": temperature(air, delivered), "exhaust": temperature(flue, enthalpy(flue, T["hot"]) - given)}
    flows = dict.fromkeys(("hot", "stack", *drops), flue) | {"air": air, "compressed": air, "fuel": fuel}
    powers = {"compressor": taken, "turbine": given, "shaft": given - taken}
    return flue, {
        **named("mass_flow", {name: mass(stream) for name, stream in flows.items()}),
        **named("P", P) | named("T", T) | named("efficiency", efficiency) | named("power", powers),
        **{f"stack.x_dry[{name}]": flue[name] / (sum(flue.values()) - flue["H2O"]) for name in ("O2", "CO2")},
        **{"fuel.x[C2H6]": ethane, "fuel.x[N2]": 0.02},
        "GT_generator.power": actual["GT_generator.efficiency"] * powers["shaft"],
        "combustor.firing": enthalpy(fuel, 298.15) - enthalpy(burnt(fuel), 298.15),
    }


def state(load=1.0, ambient=288.0, cooling=290.0, ethane=0.05, actual=None):
    """The true values by variable, in SI, and the KPI. The steam pressures slide with the load."""
    actual = actual or {name: value for name, (value, _) in ASSUMED.items()}
    flue, truth = _gas_turbine(load, ambient, ethane, actual)
    share = 0.35 + 0.65 * load
    drum, vacuum = 72e5 * share, water("P", T=cooling + 15 * share, Q=0)
    P = dict.fromkeys(("preheated", "downcomer", "riser", "saturated", "blowdown"), drum)
    P |= dict.fromkeys(("feed", "cold", "spray"), drum + 8e5) | dict.fromkeys(("superheated", "live"), 0.95 * drum)
    P |= {"bleed": 6e5 * share, "deaerated": 1.3e5, "wet": vacuum, "condensate": vacuum, "pumped": 7e5}
    P |= {"makeup": 5e5, "cw_in": 2.5e5, "cw_out": 1.7e5}
    boiling = water("T", P=drum, Q=0)
    T = {"preheated": boiling - 3 - 5 * load, "superheated": truth["exhaust.T"] - 30 * share}
    T |= {"live": T["superheated"] - 20, "makeup": 293.0, "cw_in": cooling}
    h = {name: water("H", P=P[name], T=value) for name, value in T.items()}
    quality = dict.fromkeys(("downcomer", "blowdown", "deaerated", "condensate"), 0)
    quality |= {"saturated": 1, "riser": actual["riser.vapor_fraction"]}
    h |= {name: water("H", P=P[name], Q=value) for name, value in quality.items()}
    eta = actual | {"ST.efficiency[1]": 0.86, "ST.efficiency[2]": 0.78 + 0.04 * load}
    eta["feed_pump.efficiency"] = 0.62 + 0.14 * load
    for start, end, factor in (
        ("live", "bleed", eta["ST.efficiency[1]"]),
        ("bleed", "wet", eta["ST.efficiency[2]"]),
        ("condensate", "pumped", 1 / eta["condensate_pump.efficiency"]),
        ("deaerated", "feed", 1 / eta["feed_pump.efficiency"]),
    ):
        h[end] = h[start] + factor * isentropic_rise("H2O", P[start], h[start], P[end])
    h["cold"] = h["spray"] = h["feed"]

    pinch, blowdown = 11 * share, 0.3
    entering, pinched = enthalpy(flue, truth["exhaust.T"]), enthalpy(flue, boiling + pinch)
    steam = (entering - pinched - blowdown * (h["blowdown"] - h["preheated"])) / (h["superheated"] - h["preheated"])
    live = steam * (h["superheated"] - h["spray"]) / (h["live"] - h["spray"])
    bleed = live * (h["deaerated"] - h["pumped"]) + blowdown * (h["deaerated"] - h["makeup"])
    bleed /= h["bleed"] - h["pumped"]
    duty = {"superheater": steam * (h["superheated"] - h["saturated"])}
    duty["evaporator"] = entering - pinched - duty["superheater"]
    duty["economiser"] = (steam + blowdown) * (h["preheated"] - h["cold"])
    duty["condenser"] = (live - bleed) * (h["wet"] - h["condensate"])
    flows = {"live": live, "spray": live - steam, "bleed": bleed}
    for names, flow in {
        ("saturated", "superheated"): steam,
        ("cold", "preheated"): steam + blowdown,
        ("deaerated", "feed"): live + blowdown,
        ("blowdown", "makeup"): blowdown,
        ("wet", "condensate", "pumped"): live - bleed,
        ("downcomer", "riser"): duty["evaporator"] / (h["riser"] - h["downcomer"]),
        ("cw_in", "cw_out"): 1700.0,
    }.items():
        flows |= dict.fromkeys(names, flow)
    h["cw_out"] = h["cw_in"] + duty["condenser"] / flows["cw_in"]
    T = {name: water("T", P=P[name], H=value) for name, value in h.items()}
    T |= {"to_evaporator": temperature(flue, entering - duty["superheater"]), "to_economiser": boiling + pinch}
    T["stack"] = temperature(flue, pinched - duty["economiser"])
    ends = {
        "superheater": (truth["exhaust.T"] - T["superheated"], T["to_evaporator"] - boiling),
        "evaporator": (T["to_evaporator"] - boiling, pinch),
        "economiser": (T["to_economiser"] - T["preheated"], T["stack"] - T["cold"]),
        "condenser": (T["condensate"] - T["cw_in"], T["condensate"] - T["cw_out"]),
    }
    power = {"ST": live * (h["live"] - h["bleed"]) + flows["wet"] * (h["bleed"] - h["wet"])}
    power["ST_generator"] = eta["ST_generator.efficiency"] * power["ST"]
    power["condensate_pump"] = flows["pumped"] * (h["pumped"] - h["condensate"])
    power["feed_pump"] = flows["feed"] * (h["feed"] - h["deaerated"])
    power["bus"] = truth["GT_generator.power"] + power["ST_generator"] - power["condensate_pump"] - power["feed_pump"]
    return {
        **truth | eta | named("mass_flow", flows) | named("P", P) | named("T", T),
        **named("duty", duty) | named("power", power),
        **{f"{name}.UA": duty[name] / log_mean(*pair) for name, pair in ends.items()},
        **{"drum.P": drum, "evaporator.cold_end_difference": pinch},
        "net_efficiency": power["bus"] / truth["combustor.firing"],
    }
