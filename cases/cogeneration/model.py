"""A gas turbine with a heat recovery boiler: the VALI example.

The flowsheet and the readings are those of G. Heyen's paper on data reconciliation, section 4.1 and Table 2.
"""

from eoval.thermo import Fluid, IdealGas
from eoval.unit_models import Combustor, Compressor, Drum, Flowsheet, HeatExchanger, Shaft, Turbine


def build() -> Flowsheet:
    plant = Flowsheet("cogeneration")
    gas = IdealGas("Ar", "CH4", "C2H6", "CO2", "H2O", "N2", "O2")
    air, compressed, fuel, hot, exhaust = plant.streams(gas, "1", "2", "3", "4", "5")
    to_vaporizer, to_economizer, stack = plant.streams(gas, "8", "7", "9")
    feed, preheated, downcomer, riser, saturated, steam = plant.streams(
        Fluid("Water"), "201", "202", "203", "204", "205", "206"
    )
    compressor = Compressor("C-1", air, compressed)
    turbine = Turbine("T-1", hot, exhaust)
    plant.add(
        compressor,
        Combustor("R-1", [compressed, fuel], hot),
        turbine,
        Shaft("W-3", drivers=turbine, loads=compressor),
        HeatExchanger("E-3", hot=(exhaust, to_vaporizer), cold=(saturated, steam)),
        HeatExchanger("E-1", hot=(to_vaporizer, to_economizer), cold=(downcomer, riser)),
        HeatExchanger("E-4", hot=(to_economizer, stack), cold=(feed, preheated)),
        Drum("F-1", [preheated, riser], vapor=saturated, liquid=downcomer, isobaric=True),
    )
    return plant
