"""The cogeneration plant at any load, drum pressure and ambient temperature."""

from scipy.optimize import brentq

from simulated.gases import (
    burnt,
    enthalpy,
    isentropic_change,
    log_mean,
    mass,
    mixed,
    named,
    of_mass,
    temperature,
    water,
)

AIR = {"Ar": 0.009, "H2O": 0.01, "N2": 0.776, "O2": 0.205}
FUEL = {"CH4": 0.91, "C2H6": 0.04, "N2": 0.05}
# What the tag table holds constant.
CONSTANTS = {f"1.x[{name}]": AIR.get(name, 0.0) for name in ("Ar", "CH4", "C2H6", "CO2", "H2O", "O2")}
CONSTANTS |= {f"3.x[{name}]": FUEL.get(name, 0.0) for name in ("Ar", "C2H6", "CO2", "H2O", "N2", "O2")}
CONSTANTS |= {"1.P": 1.012e5, "E-1.area": 150.0, "E-3.area": 60.0, "E-4.area": 150.0}
_ALWAYS = [*CONSTANTS, *(f"{k}.P" for k in (2, 3, 4, 5, 7, 8, 9, 201, 202, 206)), "1.T", "3.T", "201.T"]
_EFFICIENCIES, _DESIGN = ["C-1.efficiency", "T-1.efficiency"], ["7.T", "202.T", "206.T"]
GIVENS = [
    [*_ALWAYS, *_EFFICIENCIES, *_DESIGN, "1.mass_flow", "3.mass_flow", "203.mass_flow"],
    [*_ALWAYS, *_EFFICIENCIES, *_DESIGN, "W-3.power", "4.T", "204.vapor_fraction"],
    [*_ALWAYS, *_EFFICIENCIES, "E-1.U", "E-3.U", "E-4.U", "3.mass_flow", "4.T", "203.mass_flow"],
    [*_ALWAYS, *_DESIGN, "2.T", "5.T", "206.mass_flow", "9.x[O2]", "204.vapor_fraction"],
]


def draw(rng, load=None):
    load = rng.uniform(0.5, 1.1) if load is None else load
    return state(load, rng.uniform(10e5, 60e5), rng.uniform(253.15, 313.15))


def state(load, drum, ambient):
    """The true values by variable, in SI."""
    air = of_mass(AIR, 12.6 * load)
    P1, P2, P5 = CONSTANTS["1.P"], 10.5e5 * (0.3 + 0.7 * load), 1.06e5
    P4, T4, T3 = 0.99 * P2, 1472 * (0.8 + 0.2 * load), 292.15
    compressor = isentropic_change(air, ambient, P2 / P1) / 0.82
    H2 = enthalpy(air, ambient) + compressor

    def surplus(flow):
        fuel = of_mass(FUEL, flow)
        return H2 + enthalpy(fuel, T3) - enthalpy(burnt(mixed(air, fuel)), T4)

    fuel = of_mass(FUEL, brentq(surplus, 0, 1, xtol=1e-13))
    flue = burnt(mixed(air, fuel))
    turbine = -0.815 * isentropic_change(flue, T4, P5 / P4)
    H5 = enthalpy(flue, T4) - turbine

    boiling = water("T", P=drum, Q=0)
    T7, T201, T202, T206 = boiling + 12, 313.15, boiling - 40, 723.15
    P201, P206 = 1.002 * drum, 0.997 * drum
    h201, h202, h206 = water("H", P=P201, T=T201), water("H", P=drum, T=T202), water("H", P=P206, T=T206)
    liquid, vapour = water("H", P=drum, Q=0), water("H", P=drum, Q=1)
    steam = (H5 - enthalpy(flue, T7)) / (h206 - h202)
    duty = {"E-3": steam * (h206 - vapour), "E-1": steam * (vapour - h202), "E-4": steam * (h202 - h201)}
    T5, T8, T9 = (temperature(flue, H5 - steam * (h206 - h)) for h in (h206, vapour, h201))
    ends = {"E-3": (T5 - T206, T8 - boiling), "E-1": (T8 - boiling, T7 - boiling), "E-4": (T7 - T202, T9 - T201)}
    return {
        **CONSTANTS | named("duty", duty),
        **{f"{name}.U": duty[name] / log_mean(*pair) / CONSTANTS[f"{name}.area"] for name, pair in ends.items()},
        **{"1.x[N2]": AIR["N2"], "3.x[CH4]": FUEL["CH4"], "9.mass_flow": mass(flue), "8.T": T8, "9.T": T9},
        **{"1.mass_flow": mass(air), "3.mass_flow": mass(fuel), "201.mass_flow": steam, "206.mass_flow": steam},
        **{"203.mass_flow": 9 * steam, "204.vapor_fraction": (vapour - h202) / (vapour - liquid) / 9},
        **{"1.T": ambient, "2.T": temperature(air, H2), "3.T": T3, "4.T": T4, "5.T": T5, "7.T": T7},
        **{"201.T": T201, "202.T": T202, "206.T": T206, "201.P": P201, "202.P": drum, "206.P": P206},
        **{"2.P": P2, "3.P": 12e5, "4.P": P4, "5.P": P5, "8.P": 1.04e5, "7.P": 1.03e5, "9.P": 1.02e5},
        **{f"9.x[{name}]": flue[name] / sum(flue.values()) for name in ("CO2", "O2")},
        **{"C-1.power": compressor, "T-1.power": turbine, "W-3.power": turbine - compressor},
        **{"C-1.efficiency": 0.82, "T-1.efficiency": 0.815},
    }
