"""A two-stage R134a water chiller with a flash economiser, 3.5 MW of cooling. The readings are simulated."""

from eoval.thermo import Fluid
from eoval.unit_models import Compressor, Condenser, Flash, Flowsheet, HeatExchanger, Mixer, Motor, Pipe, Pump, Valve
from simulated.gases import fluid, isentropic_rise, log_mean, named
from simulated.readings import snapshot

REFRIGERANT = "R134a"
ASSUMED = {
    "LP_motor.efficiency": (0.955, 0.004),
    "HP_motor.efficiency": (0.955, 0.004),
    "chw_motor.efficiency": (0.93, 0.01),
    "cw_motor.efficiency": (0.93, 0.01),
}
METERS = [
    ("FI", "0.5%", "t/h", "chw_in.mass_flow cw_in.mass_flow liquid.mass_flow"),
    ("FI", "2%", "t/h", "chw_out.mass_flow cw_out.mass_flow suction.mass_flow"),
    ("FI", "3%", "t/h", "flash_gas.mass_flow"),
    ("TI", 0.1, "degC", "chw_return.T chw_in.T chw_out.T cw_supply.T cw_in.T cw_out.T"),
    ("TI", 0.3, "degC", "wet.T evaporated.T suction.T flash_gas.T flash_liquid.T liquid.T"),
    ("TI", 0.5, "degC", "LP_discharge.T HP_suction.T discharge.T"),
    ("PI", "0.5%", "bar", "wet.P evaporated.P suction.P LP_discharge.P economiser.P discharge.P liquid.P"),
    ("PI", "1%", "bar", "chw_return.P chw_in.P chw_out.P cw_supply.P cw_in.P cw_out.P"),
    ("JI", "0.5%", "kW", "LP_motor.power HP_motor.power"),
    ("JI", "1.5%", "kW", "chw_motor.power cw_motor.power"),
]
_ALWAYS = [
    *ASSUMED,
    *(f"{name}.P" for name in ("chw_return", "chw_in", "chw_out", "cw_supply", "cw_in", "cw_out", "economiser")),
    *("chw_out.T", "cw_supply.T", "chw_pump.efficiency", "cw_pump.efficiency"),
    *("evaporator.cold_pressure_drop", "suction_line.pressure_drop"),
]
_MACHINE = ["LP.efficiency", "HP.efficiency", "evaporated.superheat", "liquid.subcooling"]
_OUTLETS = ["LP_discharge.T", "discharge.T", "evaporated.T", "liquid.T"]
_FLOWS = ["chw_in.mass_flow", "cw_in.mass_flow"]
GIVENS = [
    [*_ALWAYS, *_MACHINE, *_FLOWS, "wet.P", "discharge.P", "liquid.mass_flow"],
    [*_ALWAYS, *_MACHINE, "chw_return.T", "cw_out.T", "wet.T", "discharge.T_sat", "evaporator.duty"],
    [*_ALWAYS, *_MACHINE, *_FLOWS, "evaporator.UA", "condenser.UA", "chw_return.T"],
    [*_ALWAYS, *_OUTLETS, *_FLOWS, "suction.P", "discharge.P", "HP_motor.power"],
]


def build() -> Flowsheet:
    plant = Flowsheet("refrigeration")
    medium = Fluid(REFRIGERANT)
    wet, evaporated, suction, low_out = plant.streams(medium, "wet", "evaporated", "suction", "LP_discharge")
    high_in, discharge, liquid = plant.streams(medium, "HP_suction", "discharge", "liquid")
    flashed, flash_gas, flash_liquid = plant.streams(medium, "flashed", "flash_gas", "flash_liquid")
    chilled_return, chilled_in, chilled_out = plant.streams(Fluid("Water"), "chw_return", "chw_in", "chw_out")
    cooling_supply, cooling_in, cooling_out = plant.streams(Fluid("Water"), "cw_supply", "cw_in", "cw_out")

    machines = {
        "LP": Compressor("LP", suction, low_out),
        "HP": Compressor("HP", high_in, discharge),
        "chw": Pump("chw_pump", chilled_return, chilled_in),
        "cw": Pump("cw_pump", cooling_supply, cooling_in),
    }
    motors = [Motor(f"{name}_motor", machine) for name, machine in machines.items()]
    evaporator = HeatExchanger("evaporator", hot=(chilled_in, chilled_out), cold=(wet, evaporated))
    plant.add(
        *machines.values(),
        *motors,
        evaporator,
        Pipe("suction_line", evaporated, suction),
        Mixer("side_load", [low_out, flash_gas], high_in, isobaric=True),
        Condenser("condenser", (discharge, liquid), (cooling_in, cooling_out), subcooled=True),
        Valve("HP_valve", liquid, flashed),
        Flash("economiser", flashed, vapor=flash_gas, liquid=flash_liquid, isobaric=True),
        Valve("LP_valve", flash_liquid, wet),
    )
    for name, (value, sigma) in ASSUMED.items():
        plant.fix(name, value, sigma=sigma)
    plant.kpi("COP", evaporator.duty / (motors[0].power + motors[1].power))
    return plant


def tags():
    return snapshot(METERS, state(), seed=2)


def draw(rng, load=None):
    """The plant differs from what the model assumes by as much as the assumptions allow."""
    actual = {name: rng.normal(value, sigma) for name, (value, sigma) in ASSUMED.items()}
    load = rng.uniform(0.35, 1.05) if load is None else load
    return state(load, rng.uniform(278.5, 281), rng.uniform(293, 304), actual)


def state(load=1.0, chilled=279.5, cooling=301.0, actual=None):
    """The true values by variable, in SI, and the KPI. The water flows are constant, so the lift falls with load."""
    actual = actual or {name: value for name, (value, _) in ASSUMED.items()}
    efficiency = {"LP": 0.68 + 0.13 * load, "HP": 0.66 + 0.13 * load, "chw_pump": 0.8, "cw_pump": 0.78}
    duty, superheat, subcooling = {"evaporator": 3.5e6 * load}, 4.0, 1.5 + 2 * load
    evaporating, condensing = chilled - 2.5 - 2 * load, cooling + 2 + 7.5 * load
    low, high = (fluid(REFRIGERANT, "P", T=T, Q=0) for T in (evaporating, condensing))
    P = {"wet": low, "evaporated": low - 8e3 * load**2, "suction": low - 12e3 * load**2}
    P |= dict.fromkeys(("LP_discharge", "HP_suction", "flashed", "flash_gas", "flash_liquid"), (low * high) ** 0.5)
    P |= {"discharge": high, "liquid": high}
    media = dict.fromkeys(P, REFRIGERANT)
    P |= {"chw_return": 3e5, "chw_in": 6e5, "chw_out": 5.3e5, "cw_supply": 1.4e5, "cw_in": 3.4e5, "cw_out": 2.7e5}
    media = dict.fromkeys(P, "H2O") | media
    T = {"evaporated": fluid(REFRIGERANT, "T", P=P["evaporated"], Q=1) + superheat, "liquid": condensing - subcooling}
    T |= {"chw_out": chilled, "cw_supply": cooling}
    h = {name: fluid(media[name], "H", P=P[name], T=value) for name, value in T.items()}
    h["flash_liquid"], h["flash_gas"] = (fluid(REFRIGERANT, "H", P=P["flashed"], Q=Q) for Q in (0, 1))
    h |= {"suction": h["evaporated"], "flashed": h["liquid"], "wet": h["flash_liquid"]}

    lower = duty["evaporator"] / (h["evaporated"] - h["wet"])
    upper = lower * (h["flash_gas"] - h["flash_liquid"]) / (h["flash_gas"] - h["flashed"])
    flows = dict.fromkeys(("flash_liquid", "wet", "evaporated", "suction", "LP_discharge"), lower)
    flows |= dict.fromkeys(("HP_suction", "discharge", "liquid", "flashed"), upper) | {"flash_gas": upper - lower}
    flows |= dict.fromkeys(("chw_return", "chw_in", "chw_out"), 150.0)
    flows |= dict.fromkeys(("cw_supply", "cw_in", "cw_out"), 190.0)

    def work(machine, start, end):
        return isentropic_rise(media[start], P[start], h[start], P[end]) / efficiency[machine]

    h["LP_discharge"] = h["suction"] + work("LP", "suction", "LP_discharge")
    h["HP_suction"] = (lower * h["LP_discharge"] + flows["flash_gas"] * h["flash_gas"]) / upper
    h["discharge"] = h["HP_suction"] + work("HP", "HP_suction", "discharge")
    duty["condenser"] = upper * (h["discharge"] - h["liquid"])
    h["cw_in"] = h["cw_supply"] + work("cw_pump", "cw_supply", "cw_in")
    h["cw_out"] = h["cw_in"] + duty["condenser"] / flows["cw_in"]
    h["chw_return"] = h["chw_in"] = h["chw_out"] + duty["evaporator"] / flows["chw_in"]
    for _ in range(2):  # the pump's work hardly depends on its inlet
        h["chw_return"] = h["chw_in"] - work("chw_pump", "chw_return", "chw_in")
    T = {name: fluid(media[name], "T", P=P[name], H=value) for name, value in h.items()}

    paths = {"LP": ("suction", "LP_discharge"), "HP": ("HP_suction", "discharge")}
    paths |= {"chw_pump": ("chw_return", "chw_in"), "cw_pump": ("cw_supply", "cw_in")}
    power = {name: flows[start] * (h[end] - h[start]) for name, (start, end) in paths.items()}
    for name in paths:
        motor = f"{name.removesuffix('_pump')}_motor"
        power[motor] = power[name] / actual[f"{motor}.efficiency"]
    return {
        **actual | named("mass_flow", flows) | named("P", P) | named("T", T),
        **named("efficiency", efficiency) | named("power", power) | named("duty", duty),
        **{"evaporated.superheat": superheat, "liquid.subcooling": subcooling, "discharge.T_sat": condensing},
        **{"economiser.P": P["flashed"], "evaporator.cold_pressure_drop": low - P["evaporated"]},
        "suction_line.pressure_drop": P["evaporated"] - P["suction"],
        "evaporator.UA": duty["evaporator"] / log_mean(T["chw_in"] - T["evaporated"], chilled - evaporating),
        "condenser.UA": duty["condenser"] / log_mean(condensing - T["cw_in"], condensing - T["cw_out"]),
        "COP": duty["evaporator"] / (power["LP_motor"] + power["HP_motor"]),
    }
