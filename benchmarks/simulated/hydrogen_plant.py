"""The hydrogen plant at any load."""

from math import exp, log

from scipy.optimize import brentq

from simulated.gases import (
    R,
    burnt,
    enthalpy,
    entropy,
    mass,
    mixed,
    molar_mass,
    of_mass,
    scaled,
    shift,
    temperature,
    water,
)

AIR = {"N2": 0.773, "O2": 0.2075, "Ar": 0.0095, "H2O": 0.01}
SHIFT = {"CO": -1, "H2O": -1, "CO2": 1, "H2": 1}
REFORMING = {"CH4": -1, "H2O": -1, "CO": 1, "H2": 3}
# In J/(mol K) at 298.15 K and 1 bar, from the CRC Handbook.
ENTROPIES = {"CH4": 186.3, "CO": 197.7, "CO2": 213.8, "H2": 130.7, "H2O": 188.8}
_ALWAYS = [
    *(f"{name}.P" for name in ("gas", "steam", "preheated", "reformed", "dry", "hydrogen", "tail")),
    *(f"{name}.T" for name in ("gas", "steam", "preheated", "cooled", "dry", "hydrogen", "tail", "air")),
    *("gas.x[C2H6]", "gas.x[N2]", "furnace.loss_fraction"),
]
_APPROACHES = ["reformer.approach[methane]", "reformer.approach[shift]", "converter.approach[shift]"]
_ANALYSES = ["reformed.x_dry[CH4]", "reformed.x_dry[CO]", "dry.x_dry[CO]", "tail.x_dry[H2]", "stack.x_dry[O2]"]
_DESIGN = [*_APPROACHES, "PSA.recovery[H2]", "furnace.air_ratio", "flue.T", "steam.mass_flow"]
GIVENS = [
    [*_ALWAYS, *_DESIGN, "feed.mass_flow", "reformed.T"],
    [*_ALWAYS, *_DESIGN, "hydrogen.mass_flow", "reformed.T"],
    [*_ALWAYS, *_DESIGN, "feed.mass_flow", "reformer.duty"],
    [*_ALWAYS, *_ANALYSES, "gas.mass_flow", "fuel.mass_flow", "steam.mass_flow", "reformed.T"],
]


def draw(rng, load=None):
    load = rng.uniform(0.5, 1.05) if load is None else load
    return state(load, rng.uniform(2.7, 3.4), rng.uniform(0.03, 0.07), rng.normal(0.02, 0.005))


def _shifted(gas, T):
    """Close to equilibrium at T. Any extent would do, since the plant's model assumes none."""

    def excess(extent):
        out = mixed(gas, scaled(SHIFT, extent))
        return out["CO2"] * out["H2"] - exp(4400 / T - 4.036) * out["CO"] * out["H2O"]

    return mixed(gas, scaled(SHIFT, brentq(excess, 0, gas["CO"], xtol=1e-13)))


def _equilibrium_temperature(gas, reaction, bar):
    quotient = sum(moles * log(bar * gas[name] / sum(gas.values())) for name, moles in reaction.items())
    offset = sum(moles * ENTROPIES[name] for name, moles in reaction.items()) - entropy(reaction, 298.15)
    return brentq(lambda T: enthalpy(reaction, T) / T - entropy(reaction, T) - offset + R * quotient, 400, 1600)


def state(load=1.0, ratio=3.0, ethane=0.05, loss=0.02):
    """The true values by variable, in SI, and the KPIs."""
    gas = {"CH4": 0.98 - ethane, "C2H6": ethane, "N2": 0.02}
    feed = of_mass(gas, 4.0 * load)
    carbon = feed["CH4"] + 2 * feed["C2H6"]
    steam = {"H2O": ratio * carbon}
    steam_heat = steam["H2O"] * (water("H", P=35e5, T=620) * molar_mass("H2O") + shift("H2O"))
    wet = mixed(feed, steam)
    mixed_heat, T_in, T_out = enthalpy(feed, 300) + steam_heat, 800.0, 1130.0

    # Below half load the outlet is as near to equilibrium as it gets.
    slip = (0.17 + 0.05 * max(load, 0.5)) * carbon * 3 / ratio
    made = carbon - slip
    hydrogen = 3 * (feed["CH4"] - slip) + 5 * feed["C2H6"]
    raw = {"CH4": slip, "CO": made, "CO2": 0.0, "H2": hydrogen, "H2O": steam["H2O"] - made, "N2": feed["N2"]}
    reformed = _shifted(raw, T_out)
    duty = enthalpy(reformed, T_out) - enthalpy(wet, T_in)
    shifted = _shifted(reformed, 710)
    T_shifted = temperature(shifted, enthalpy(reformed, 620))

    humidity = water("P", T=310, Q=0) / 24e5
    dry = shifted | {"H2O": (sum(shifted.values()) - shifted["H2O"]) * humidity / (1 - humidity)}
    product = {"H2": 0.87 * dry["H2"]}
    tail = mixed(dry, scaled(product, -1))

    def fired(flow):
        fuel = of_mass(gas, flow)
        demand = -burnt(mixed(tail, fuel))["O2"]
        air = scaled(AIR, 1.12 * demand / AIR["O2"])
        flue = burnt(mixed(air, tail, fuel))
        firing = enthalpy(mixed(air, tail, fuel), 298.15) - enthalpy(flue, 298.15)
        left = enthalpy(air, 520) + enthalpy(tail, 305) + enthalpy(fuel, 300) - duty - loss * firing
        return fuel, air, flue, left - enthalpy(flue, 1300)

    fuel, air, flue, _ = fired(brentq(lambda flow: fired(flow)[3], 0, 5, xtol=1e-13))
    natural = mixed(feed, fuel)
    heating = enthalpy(mixed(natural, {"O2": 0}), 298.15) - enthalpy(burnt(natural), 298.15)

    def dry_basis(name, stream, components):
        return {f"{name}.x_dry[{c}]": stream[c] / (sum(stream.values()) - stream["H2O"]) for c in components}

    flows = {"gas": natural, "feed": feed, "fuel": fuel, "steam": steam, "hydrogen": product, "air": air}
    temperatures = {"gas": 300, "steam": 620, "mixed": temperature(wet, mixed_heat), "preheated": T_in}
    temperatures |= {"reformed": T_out, "cooled": 620, "shifted": T_shifted, "dry": 310, "hydrogen": 312, "tail": 305}
    stack = temperature(flue, enthalpy(flue, 1300) - enthalpy(wet, T_in) + mixed_heat)
    temperatures |= {"air": 520, "flue": 1300, "stack": stack}
    bars = {"gas": 32, "steam": 35, "preheated": 29.5, "reformed": 26, "dry": 24, "hydrogen": 23.3, "tail": 1.3}
    return {
        **{f"{name}.mass_flow": mass(stream) for name, stream in flows.items()},
        **{"dry.molar_flow": sum(dry.values()), "tail.molar_flow": sum(tail.values())},
        "condensate.mass_flow": (shifted["H2O"] - dry["H2O"]) * molar_mass("H2O"),
        **{f"{name}.T": T for name, T in temperatures.items()},
        **{f"{name}.P": 1e5 * bar for name, bar in bars.items()},
        **{"gas.x[C2H6]": ethane, "gas.x[N2]": 0.02, "reformer.duty": duty},
        **{"furnace.loss_fraction": loss, "furnace.air_ratio": 1.12, "PSA.recovery[H2]": 0.87},
        "reformer.approach[methane]": T_out - _equilibrium_temperature(reformed, REFORMING, bars["reformed"]),
        "reformer.approach[shift]": _equilibrium_temperature(reformed, SHIFT, 1) - T_out,
        "converter.approach[shift]": _equilibrium_temperature(shifted, SHIFT, 1) - T_shifted,
        **dry_basis("reformed", reformed, ["CH4", "CO", "CO2"]),
        **dry_basis("dry", dry, ["CH4", "CO", "CO2"]),
        **dry_basis("tail", tail, ["H2"]),
        **dry_basis("stack", flue, ["O2", "CO2"]),
        **{"steam_to_carbon": ratio, "conversion": made / carbon, "energy_per_tonne": heating / mass(product) / 1e6},
    }
