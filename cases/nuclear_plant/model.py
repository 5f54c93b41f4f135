"""The secondary cycle of a pressurised water reactor. The readings are simulated.

No instrument tells the enthalpy of wet steam, so the efficiencies of the wet stages are assumed, each with a sigma.
"""

from eoval.thermo import Fluid
from eoval.unit_models import (
    Condenser,
    Deaerator,
    Drum,
    ExtractionTurbine,
    FeedwaterHeater,
    Flowsheet,
    Generator,
    MoistureSeparator,
    Pump,
    Splitter,
    Valve,
)

ASSUMED = {
    "HP.efficiency[1]": (0.84, 0.015),
    "HP.efficiency[2]": (0.84, 0.015),
    "HP.efficiency[3]": (0.84, 0.015),
    "LP.efficiency[2]": (0.87, 0.015),
    "LP.efficiency[3]": (0.85, 0.015),
    "separator.efficiency": (0.95, 0.01),
    "condensate_pump.efficiency": (0.78, 0.03),
    "generator.efficiency": (0.985, 0.001),
}


def build() -> Flowsheet:
    plant = Flowsheet("nuclear_plant")
    water = Fluid("Water")
    steam, to_turbine, throttled, heating = plant.streams(water, "steam", "to_turbine", "throttled", "heating")
    crossover, pegging, wet, dried, reheated = plant.streams(water, "crossover", "pegging", "wet", "dried", "reheated")
    exhaust, condensate, cooling_in, cooling_out = plant.streams(water, "exhaust", "condensate", "cw_in", "cw_out")
    moisture, heating_drain, blowdown = plant.streams(water, "moisture", "heating_drain", "blowdown")
    bleed1, bleed2, bleed3, bleed5, bleed6 = plant.streams(water, *(f"bleed{k}" for k in (1, 2, 3, 5, 6)))
    drain1, drain2, drain3, drain5, drain6 = plant.streams(water, *(f"drain{k}" for k in (1, 2, 3, 5, 6)))
    into1, into2, into3, into4, deaerated, into5, into6, feedwater = plant.streams(
        water, "into1", "into2", "into3", "into4", "deaerated", "into5", "into6", "feedwater"
    )

    boiler = Drum("steam_generator", feedwater, vapor=steam, blowdown=blowdown, heated=True)
    high = ExtractionTurbine("HP", throttled, [bleed6, bleed5], crossover)
    low = ExtractionTurbine("LP", reheated, [bleed3, bleed2, bleed1], exhaust)
    generator = Generator("generator", [high, low])
    plant.add(
        boiler,
        Splitter("header", steam, [to_turbine, heating]),
        Valve("throttle", to_turbine, throttled),
        high,
        Splitter("take_off", crossover, [wet, pegging]),
        MoistureSeparator("separator", wet, vapor=dried, liquid=moisture, isobaric=True),
        FeedwaterHeater("reheater", (heating, heating_drain.fix(vapor_fraction=0)), (dried, reheated)),
        low,
        generator,
        Condenser("condenser", (exhaust, condensate), (cooling_in, cooling_out), drains=[drain1, blowdown]),
        Pump("condensate_pump", condensate, into1),
        FeedwaterHeater("H1", (bleed1, drain1), (into1, into2), drains=drain2).fix(pressure_drop="1 bar"),
        FeedwaterHeater("H2", (bleed2, drain2), (into2, into3), drains=drain3).fix(pressure_drop="1 bar"),
        FeedwaterHeater("H3", (bleed3, drain3), (into3, into4)).fix(pressure_drop="1 bar"),
        Deaerator("H4", [into4, pegging, moisture, drain5], deaerated),
        Pump("feed_pump", deaerated, into5),
        FeedwaterHeater("H5", (bleed5, drain5), (into5, into6), drains=drain6).fix(pressure_drop="1 bar"),
        FeedwaterHeater("H6", (bleed6, drain6), (into6, feedwater), drains=heating_drain),
    )
    cooling_in.fix(P="2.5 bar")
    cooling_out.fix(P="1.5 bar")
    for name, (value, sigma) in ASSUMED.items():
        plant.fix(name, value, sigma=sigma)

    # What the primary pumps add to the coolant, less what the primary circuit loses.
    pump_heat = plant.variable("primary_pump_heat", "W")
    plant.fix(pump_heat, 12, "MW", sigma=1)
    plant.kpi("reactor_power", boiler.duty - pump_heat, "MW")
    plant.kpi("gross_efficiency", generator.power / (boiler.duty - pump_heat))
    return plant
