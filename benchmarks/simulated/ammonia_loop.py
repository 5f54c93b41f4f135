"""An ammonia synthesis loop for 1000 t/d, on the Peng-Robinson equation throughout. The readings are simulated."""

import CoolProp.CoolProp as CP
import numpy as np
from scipy.optimize import brentq, fsolve, newton

from eoval.thermo import Fluid, PengRobinson
from eoval.unit_models import Compressor, Cooler, Flash, Flowsheet, HeatExchanger, Mixer, Reactor, Splitter, Valve
from simulated import gases
from simulated.gases import log_mean, named, water
from simulated.readings import snapshot

COMPONENTS = ("H2", "N2", "CH4", "Ar", "NH3")
MOLAR_MASSES = np.array([gases.molar_mass(name) for name in COMPONENTS])
SYNTHESIS = np.array([-3, -1, 0, 0, 2])
METERS = [
    ("FI", "1%", "kmol/h", "makeup.molar_flow"),
    ("FI", "2%", "kmol/h", "circulated.molar_flow recycle.molar_flow purge.molar_flow"),
    ("FI", "4%", "kmol/h", "flash_gas.molar_flow"),
    ("FI", "0.3%", "t/h", "product.mass_flow"),
    ("FI", "2%", "t/h", "liquid.mass_flow cw_in.mass_flow"),
    ("TI", 1, "degC", "makeup.T compressed.T fresh.T mixed.T circulated.T exchanged.T cooled.T"),
    ("TI", 2, "degC", "preheated.T converted.T effluent.T"),
    ("TI", 0.5, "degC", "chilled.T recycle.T product.T"),
    ("TI", 0.2, "degC", "cw_in.T cw_out.T"),
    ("PI", "0.5%", "bar", "makeup.P compressed.P mixed.P circulated.P preheated.P converted.P effluent.P"),
    ("PI", "0.5%", "bar", "exchanged.P cooled.P separator.P letdown.P"),
    ("PI", "1%", "bar", "cw_in.P cw_out.P"),
    ("JI", "1.5%", "kW", "compressor.power circulator.power"),
    ("QI", "3%", "MW", "boiler.duty chiller.duty"),
    ("AI", 0.2, "%", "makeup.x[H2] circulated.x[H2] purge.x[H2]"),
    ("AI", 0.02, "%", "makeup.x[CH4] makeup.x[Ar]"),
    ("AI", 0.1, "%", "circulated.x[CH4] circulated.x[Ar] purge.x[CH4] purge.x[Ar]"),
    ("AI", 0.1, "%", "circulated.x[NH3] converted.x[NH3] purge.x[NH3]"),
]
_ALWAYS = [
    *(f"{name}.P" for name in ("makeup", "compressed", "circulated", "preheated", "converted", "effluent")),
    *(f"{name}.P" for name in ("exchanged", "cooled", "separator", "letdown", "cw_in", "cw_out")),
    *("makeup.x[H2]", "makeup.x[CH4]", "makeup.x[Ar]", "makeup.T", "fresh.T", "cw_in.T"),
]
_EFFICIENCIES = ["compressor.efficiency", "circulator.efficiency"]
_DESIGN = ["preheated.T", "effluent.T", "cooled.T", "chilled.T", "cw_out.T"]
_RATING = ["interchanger.UA", "effluent.T", "water_cooler.UA", "chilled.T", "cw_in.mass_flow"]
GIVENS = [
    [*_ALWAYS, *_EFFICIENCIES, *_DESIGN, "makeup.mass_flow", "converter.conversion[N2]", "purge_point.fraction[1]"],
    [*_ALWAYS, *_EFFICIENCIES, *_DESIGN, "product.mass_flow", "converted.x[NH3]", "purge.x[CH4]"],
    [*_ALWAYS, *_EFFICIENCIES, *_RATING, "makeup.mass_flow", "converted.x[NH3]", "purge.mass_flow"],
    [*_ALWAYS, *_DESIGN, "compressed.T", "circulated.T", "compressor.power", "converted.T", "purge.mass_flow"],
]


def build() -> Flowsheet:
    plant = Flowsheet("ammonia_loop")
    medium = PengRobinson(*COMPONENTS)
    makeup, compressed, fresh, mixed = plant.streams(medium, "makeup", "compressed", "fresh", "mixed")
    circulated, preheated, converted = plant.streams(medium, "circulated", "preheated", "converted")
    effluent, exchanged, cooled, chilled = plant.streams(medium, "effluent", "exchanged", "cooled", "chilled")
    gas, purge, recycle, liquid = plant.streams(medium, "gas", "purge", "recycle", "liquid")
    expanded, flash_gas, product = plant.streams(medium, "expanded", "flash_gas", "product")
    cooling_in, cooling_out = plant.streams(Fluid("Water"), "cw_in", "cw_out")
    plant.add(
        Compressor("compressor", makeup, compressed),
        Cooler("aftercooler", compressed, fresh),
        Mixer("mixer", [recycle, fresh], mixed, isobaric=True),
        Compressor("circulator", mixed, circulated),
        HeatExchanger("interchanger", hot=(effluent, exchanged), cold=(circulated, preheated)),
        Reactor("converter", preheated, converted, {"synthesis": "N2 + 3 H2 = 2 NH3"}),
        Cooler("boiler", converted, effluent),
        HeatExchanger("water_cooler", hot=(exchanged, cooled), cold=(cooling_in, cooling_out)),
        Cooler("chiller", cooled, chilled),
        Flash("separator", chilled, vapor=gas, liquid=liquid, isobaric=True),
        Splitter("purge_point", gas, [purge, recycle]),
        Valve("valve", liquid, expanded),
        Flash("letdown", expanded, vapor=flash_gas, liquid=product, isobaric=True),
    )
    plant.fix("makeup.x[NH3]", 0)
    plant.kpi("hydrogen_yield", 1.5 * product["molar_flow[NH3]"] / makeup["molar_flow[H2]"])
    return plant


def tags():
    return snapshot(METERS, state(), seed=4)


def draw(rng, load=None):
    load = rng.uniform(0.35, 1.05) if load is None else load
    return state(load, rng.uniform(2.97, 3.01), rng.uniform(0.007, 0.011), rng.uniform(285, 300))


_MIXTURE = CP.AbstractState("PR", "&".join(gases.NAMES[name] for name in COMPONENTS))


def _phase(flows, P, T, phase=CP.iphase_gas):
    """CoolProp's one state of the mixture, set to these molar flows."""
    _MIXTURE.set_mole_fractions(list(flows / flows.sum()))
    _MIXTURE.specify_phase(phase)
    _MIXTURE.update(CP.PT_INPUTS, P, T)
    return _MIXTURE


def _fugacities(*state):
    mixture = _phase(*state)
    return np.array([mixture.fugacity_coefficient(k) for k in range(len(COMPONENTS))])


def _flash(flows, P, T):
    """The molar flows of vapour and liquid, by successive substitution. The liquid is nearly pure ammonia."""
    z = flows / flows.sum()
    if T > 380 or not z[-1]:  # far above any dew point in the loop
        return flows, 0 * flows
    vapor, liquid = z * [1, 1, 1, 1, 0.1], z * [1e-3, 1e-3, 1e-3, 1e-3, 1]
    for _ in range(30):
        K = _fugacities(liquid, P, T, CP.iphase_liquid) / _fugacities(vapor, P, T)
        share = _vapor_share(z, K)
        liquid = z / (1 + share * (K - 1))
        vapor = K * liquid
    return share * flows.sum() * vapor, (1 - share) * flows.sum() * liquid


def _vapor_share(z, K):
    """Rachford and Rice's equation."""

    def excess(share):
        return z @ ((K - 1) / (1 + share * (K - 1)))

    return 0.0 if excess(0) <= 0 else 1.0 if excess(1) >= 0 else brentq(excess, 0, 1, xtol=1e-15)


def _enthalpy(flows, P, T):
    """In W."""
    phases = zip(_flash(flows, P, T), (CP.iphase_gas, CP.iphase_liquid), strict=True)
    residual = sum(part.sum() * _phase(part, P, T, phase).hmolar_residual() for part, phase in phases if part.any())
    return gases.enthalpy(dict(zip(COMPONENTS, flows, strict=True)), T) + residual


def _isentropic_work(flows, P, T, P_out):
    """Of a gas, in W."""

    def entropy(P, T):
        mixture = _phase(flows, P, T)
        # CoolProp's residual entropy is counted from the ideal gas of the same density.
        residual = mixture.smolar_residual() - gases.R * np.log(mixture.rhomolar() * T)
        return gases.entropy(dict(zip(COMPONENTS, flows, strict=True)), T) + flows.sum() * residual

    T_out = newton(lambda T_out: entropy(P_out, T_out) - entropy(P, T), T, tol=1e-9)
    return _enthalpy(flows, P_out, T_out) - _enthalpy(flows, P, T)


def state(load=1.0, ratio=2.99, methane=0.009, cooling=293.0):
    """The true values by variable, in SI, and the KPI. At part load the pressure and the conversion per pass fall."""
    top, drop = (95 + 50 * load) * 1e5, (0.15 + 0.85 * load) ** 2 * 1e5
    drops = {"circulated": 0, "preheated": 1, "converted": 4, "effluent": 4.7, "exchanged": 5.7, "cooled": 6.7}
    drops |= dict.fromkeys(("chilled", "gas", "liquid", "purge", "recycle", "fresh", "mixed"), 8) | {"compressed": 7.5}
    P = {name: top - bars * drop for name, bars in drops.items()} | {"makeup": (45 + 15 * load) * 1e5}
    P |= dict.fromkeys(("expanded", "flash_gas", "product"), 20e5)
    T = {"makeup": 308.0, "fresh": 313.0, "preheated": 535 - 10 * load, "cooled": cooling + 5 + 10 * load}
    T |= dict.fromkeys(("chilled", "gas", "liquid", "purge", "recycle"), 255 + 5 * load)
    T["effluent"] = T["preheated"] + 60
    conversion, purged = 0.19 + 0.05 * load, 0.018 + 0.007 * load
    reactants = (1 - methane - 0.003) / (1 + ratio)
    makeup = 1500 * load * np.array([ratio * reactants, reactants, methane, 0.003, 0])

    def one_pass(mixed):
        converted = mixed + conversion * mixed[1] * SYNTHESIS
        return converted, *_flash(converted, P["chilled"], T["chilled"])

    start = np.log(4 * makeup.sum() * np.array([0.65, 0.22, 0.08, 0.03, 0.02]))
    mixed = np.exp(fsolve(lambda x: np.log(makeup + (1 - purged) * one_pass(np.exp(x))[1]) - x, start, xtol=1e-11))
    converted, gas, liquid = one_pass(mixed)
    flows = dict.fromkeys(("makeup", "compressed", "fresh"), makeup)
    flows |= dict.fromkeys(("mixed", "circulated", "preheated"), mixed)
    flows |= dict.fromkeys(("converted", "effluent", "exchanged", "cooled", "chilled"), converted)
    flows |= {"gas": gas, "purge": purged * gas, "recycle": (1 - purged) * gas, "liquid": liquid, "expanded": liquid}
    H = {name: _enthalpy(flows[name], P[name], value) for name, value in T.items()}

    def reach(name, enthalpy, guess):
        H[name], T[name] = enthalpy, newton(lambda T: _enthalpy(flows[name], P[name], T) - enthalpy, guess, tol=1e-9)

    reach("mixed", H["fresh"] + H["recycle"], 275)
    efficiency, power = {"compressor": 0.68 + 0.1 * load, "circulator": 0.7 + 0.08 * load}, {}
    for name, start, end in (("compressor", "makeup", "compressed"), ("circulator", "mixed", "circulated")):
        power[name] = _isentropic_work(flows[start], P[start], T[start], P[end]) / efficiency[name]
        reach(end, H[start] + power[name], T[start])
    reach("converted", H["preheated"], 700)
    reach("exchanged", H["effluent"] - H["preheated"] + H["circulated"], 330)
    reach("expanded", H["liquid"], T["liquid"])
    flows["flash_gas"], flows["product"] = _flash(liquid, P["expanded"], T["expanded"])
    cooled = {"aftercooler": ("compressed", "fresh"), "boiler": ("converted", "effluent")}
    cooled |= {"interchanger": ("effluent", "exchanged"), "water_cooler": ("exchanged", "cooled")}
    duty = {name: H[start] - H[end] for name, (start, end) in (cooled | {"chiller": ("cooled", "chilled")}).items()}
    P |= {"cw_in": 4e5, "cw_out": 3.2e5, "separator": P["gas"], "letdown": P["product"]}
    T |= {"flash_gas": T["expanded"], "product": T["expanded"], "cw_in": cooling}
    T["cw_out"] = water("T", P=P["cw_out"], H=water("H", P=P["cw_in"], T=cooling) + duty["water_cooler"] / 250)
    ends = {
        "interchanger": (T["effluent"] - T["preheated"], T["exchanged"] - T["circulated"]),
        "water_cooler": (T["exchanged"] - T["cw_out"], T["cooled"] - cooling),
    }
    return {
        **named("mass_flow", {name: flow @ MOLAR_MASSES for name, flow in flows.items()} | {"cw_in": 250.0}),
        **named("molar_flow", {name: flow.sum() for name, flow in flows.items()}),
        **{
            f"{name}.x[{component}]": part / flows[name].sum()
            for name in ("makeup", "circulated", "converted", "purge", "flash_gas", "product")
            for component, part in zip(COMPONENTS, flows[name], strict=True)
        },
        **named("P", P) | named("T", T) | named("efficiency", efficiency) | named("power", power),
        **named("duty", duty) | {f"{name}.UA": duty[name] / log_mean(*pair) for name, pair in ends.items()},
        **{"converter.conversion[N2]": conversion, "purge_point.fraction[1]": purged},
        "hydrogen_yield": 1.5 * flows["product"][-1] / makeup[0],
    }
