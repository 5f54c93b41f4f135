"""The CGAM cogeneration cycle (Valero et al., 1994), with the specifications of TESPy's test of it."""

from eoval.thermo import Fluid, IdealGas
from eoval.unit_models import Combustor, Compressor, Flowsheet, HeatExchanger, Shaft, Turbine


def build():
    plant = Flowsheet("CGAM")
    gas = IdealGas("N2", "O2", "CO2", "H2O")
    air, compressed, preheated, hot, exhaust = plant.streams(gas, "1", "2", "3", "4", "5")
    to_evaporator, to_economizer, stack = plant.streams(gas, "6", "6p", "7")
    feed, warm, steam = plant.streams(Fluid("Water"), "8", "8p", "9")
    fuel = plant.stream(IdealGas("CH4"), "10").fix(T=298.15, P="12 bar")
    air.fix({"N2": 0.7748, "O2": 0.2059, "CO2": 0.0003, "H2O": 0.019}, T=298.15, P="1.013 bar")
    preheated.fix(T=850)
    hot.fix(T=1520)
    stack.fix(P="1.013 bar")
    feed.fix(mass_flow=14, T=298.15, P="20 bar")
    warm.fix(subcooling=15)
    steam.fix(vapor_fraction=1)
    compressor, turbine = Compressor("compressor", air, compressed), Turbine("turbine", hot, exhaust)
    boiler = {"hot_pressure_ratio": 0.95**0.5, "cold_pressure_drop": 0}
    plant.add(
        compressor.fix(pressure_ratio=10, efficiency=0.86),
        HeatExchanger("preheater", (exhaust, to_evaporator), (compressed, preheated)).fix(
            hot_pressure_ratio=0.97, cold_pressure_ratio=0.95
        ),
        Combustor("combustor", [preheated, fuel], hot, heat_loss=True).fix(pressure_ratio=0.95, loss_fraction=0.02),
        turbine.fix(efficiency=0.86),
        Shaft("shaft", turbine, compressor).fix(power="30 MW"),
        HeatExchanger("evaporator", (to_evaporator, to_economizer), (warm, steam)).fix(**boiler),
        HeatExchanger("economizer", (to_economizer, stack), (feed, warm)).fix(**boiler),
    )
    return plant
