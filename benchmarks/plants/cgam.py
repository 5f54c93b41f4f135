"""The CGAM cogeneration cycle (Valero et al., 1994), with the specifications of TESPy's test of it."""

from eoval import Tag
from eoval.thermo import Fluid, IdealGas
from eoval.unit_models import Combustor, Compressor, Flowsheet, HeatExchanger, Shaft, Turbine

SPECIFICATIONS = {
    **{"1.T": 298.15, "1.P": 1.013e5, "10.T": 298.15, "10.P": 12e5, "3.T": 850, "4.T": 1520, "7.P": 1.013e5},
    **{"8.mass_flow": 14, "8.T": 298.15, "8.P": 20e5, "8p.subcooling": 15, "combustor.pressure_ratio": 0.95},
    **{"compressor.pressure_ratio": 10, "compressor.efficiency": 0.86, "turbine.efficiency": 0.86},
    **{"preheater.hot_pressure_ratio": 0.97, "preheater.cold_pressure_ratio": 0.95},
    **{"evaporator.hot_pressure_ratio": 0.95**0.5, "evaporator.cold_pressure_drop": 0},
    **{"economizer.hot_pressure_ratio": 0.95**0.5, "economizer.cold_pressure_drop": 0},
}


def build(power=30e6, specified=True):
    """Unless it is `specified`, only the composition of the air, the heat loss and the dry steam are given."""
    plant = Flowsheet("CGAM")
    gas = IdealGas("N2", "O2", "CO2", "H2O")
    air, compressed, preheated, hot, exhaust = plant.streams(gas, "1", "2", "3", "4", "5")
    to_evaporator, to_economizer, stack = plant.streams(gas, "6", "6p", "7")
    feed, warm, steam = plant.streams(Fluid("Water"), "8", "8p", "9")
    fuel = plant.stream(IdealGas("CH4"), "10")
    air.fix({"N2": 0.7748, "O2": 0.2059, "CO2": 0.0003, "H2O": 0.019})
    compressor, turbine = Compressor("compressor", air, compressed), Turbine("turbine", hot, exhaust)
    plant.add(
        compressor,
        HeatExchanger("preheater", (exhaust, to_evaporator), (compressed, preheated)),
        Combustor("combustor", [preheated, fuel], hot, heat_loss=True).fix(loss_fraction=0.02),
        turbine,
        Shaft("shaft", turbine, compressor),
        HeatExchanger("evaporator", (to_evaporator, to_economizer), (warm, steam.fix(vapor_fraction=1))),
        HeatExchanger("economizer", (to_economizer, stack), (feed, warm)),
    )
    for name, value in (SPECIFICATIONS | ({"shaft.power": power} if power else {})).items() if specified else ():
        plant.fix(name, value)
    return plant


def tags(state):
    """Meters on every pressure and temperature, on four flows and on the power, reading a simulated state."""
    streams = ["1", "2", "3", "4", "5", "6", "6p", "7", "8", "8p", "9", "10"]
    names = [f"{stream}.{name}" for stream in streams for name in "PT"]
    names += ["1.mass_flow", "10.mass_flow", "8.mass_flow", "9.mass_flow", "7.x[O2]", "shaft.power"]
    return [Tag(name, name, state[name].value, 2.0 if name[-1] == "T" else 0.01 * state[name].value) for name in names]
