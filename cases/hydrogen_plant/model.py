"""Steam reforming with shift, knock-out, purification and furnace. The readings are simulated."""

from eoval.thermo import Fluid, IdealGas
from eoval.unit_models import (
    Combustor,
    ComponentSeparator,
    Cooler,
    Flowsheet,
    HeatExchanger,
    KnockOut,
    Mixer,
    Reactor,
    Splitter,
)

SHIFT = {"shift": "CO + H2O = CO2 + H2"}
REFORMING = {"ethane": "C2H6 + 2 H2O = 2 CO + 5 H2", "methane": "CH4 + H2O = CO + 3 H2"}


def build() -> Flowsheet:
    plant = Flowsheet("hydrogen_plant")
    gas, feed, fuel = plant.streams(IdealGas("CH4", "C2H6", "N2"), "gas", "feed", "fuel")
    steam, condensate = plant.streams(Fluid("Water"), "steam", "condensate")
    mixed, preheated = plant.streams(IdealGas("CH4", "C2H6", "N2", "H2O"), "mixed", "preheated")
    syngas = IdealGas("H2", "CO", "CO2", "CH4", "N2", "H2O")
    reformed, cooled, shifted, dry, tail = plant.streams(syngas, "reformed", "cooled", "shifted", "dry", "tail")
    hydrogen = plant.stream(IdealGas("H2"), "hydrogen")
    air = plant.stream(IdealGas("N2", "O2", "Ar", "H2O"), "air")
    flue, stack = plant.streams(IdealGas("N2", "O2", "Ar", "H2O", "CO2"), "flue", "stack")
    air.fix({"N2": 0.773, "O2": 0.2075, "Ar": 0.0095, "H2O": 0.01}, P="1.03 bar")

    reformer = Reactor("reformer", preheated, reformed, REFORMING | SHIFT, heated=True)
    furnace = Combustor("furnace", [air, tail, fuel], flue, cooled=True, heat_loss=True)
    plant.add(
        Splitter("header", gas, [feed, fuel]),
        Mixer("mixer", [feed, steam], mixed).fix(pressure_drop="1 bar"),
        HeatExchanger("preheater", hot=(flue, stack), cold=(mixed, preheated)).fix(hot_pressure_drop="10 mbar"),
        reformer,
        Cooler("boiler", reformed, cooled).fix(pressure_drop="0.5 bar"),
        Reactor("converter", cooled, shifted, SHIFT).fix(pressure_drop="0.5 bar"),
        KnockOut("knock-out", shifted, vapor=dry, liquid=condensate),
        ComponentSeparator("PSA", dry, [hydrogen, tail]),
        furnace.fix(pressure_drop="25 mbar"),
    )
    plant.equation("firebox", furnace.duty, reformer.duty)
    plant.fix("furnace.loss_fraction", 0.02, sigma=0.005)

    carbon = feed.molar_flow * (feed["x[CH4]"] + 2 * feed["x[C2H6]"])
    plant.kpi("steam_to_carbon", steam.molar_flow / carbon)
    plant.kpi("conversion", 1 - reformed["molar_flow[CH4]"] / carbon)
    plant.kpi("energy_per_tonne", gas.lhv_flow / hydrogen.mass_flow, "GJ/t")
    return plant
