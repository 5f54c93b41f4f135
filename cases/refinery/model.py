"""A refinery's daily balance from an event log of its line-ups, with simulated readings.

It has 15 units, 12 groups of tanks and 16 manifolds. Seven of those switch during the day, and none of their 17
branches has a meter. On the third of the five days in data.csv, heavy_naphtha reads 10 % high.
"""

from collections.abc import Iterator
from functools import cache

from eoval.unit_models import (
    Components,
    Equation,
    Flowsheet,
    Manifold,
    Mixer,
    Splitter,
    Stream,
    TankGroup,
    Unit,
    conserve_components,
)

SERIES = {"method": "scheduling", "period": "1d", "events": "events.csv", "systematic": True, "eliminate": True}

# By node, its inlets and its outlets.
UNITS = {
    "crude1": ("charge1", "gas1 naphtha1 kerosene1 gasoil1 residue1 slops1"),
    "crude2": ("charge2", "gas2 naphtha2 kerosene2 gasoil2 residue2 slops2"),
    "vacuum": ("residue", "vacuum_gas light_vgo heavy_vgo short_residue blower_feed"),
    "pretreater": ("naphtha naphtha_h2", "pretreater_gas light_naphtha heavy_naphtha"),
    "reformer": ("heavy_naphtha", "hydrogen reformer_gas reformer_lpg reformate"),
    "isomeriser": ("light_naphtha", "isomeriser_gas isomerate"),
    "sweetener": ("kerosene", "sweetener_loss sweet_kerosene"),
    "hydrotreater": ("treater_feed treater_h2", "treater_gas wild_naphtha diesel"),
    "cracker": ("cracker_feed", "cracker_gas cracker_lpg cracked_gasoline cycle_oil slurry cracker_coke"),
    "hydrocracker": (
        "vgo_hydrocracker cycle_hydrocracker cracking_h2",
        "hydro_gas hydro_naphtha hydro_kerosene hydro_diesel unconverted",
    ),
    "coker": ("short_coker cycle_coker", "coker_gas coker_naphtha coker_gasoil coke"),
    "blower": ("blower_feed blower_air", "blower_gas bitumen"),
    "gas_plant": ("wet_gas cracker_lpg", "fuel_gas acid_gas propane butane olefins flare"),
    "alkylation": ("olefins isobutane", "alkylate acid_oil"),
    "sulphur_plant": ("acid_gas sulphur_air", "sulphur tail_gas"),
}
HEADERS = {
    "crude_header": ("crude", "charge1 charge2"),
    "residue_header": ("residue1 residue2", "residue"),
    "naphtha_header": ("naphtha1 naphtha2 wild_naphtha coker_naphtha", "raw_naphtha"),
    "kerosene_header": ("kerosene1 kerosene2", "kerosene"),
    "gasoil_header": ("gasoil1 gasoil2 coker_gasoil", "raw_gasoil"),
    "vgo_header": ("light_vgo heavy_vgo", "vgo"),
    "hydrogen_header": ("hydrogen hydrogen_import", "all_hydrogen"),
    "hydrogen_main": ("all_hydrogen", "naphtha_h2 treater_h2 cracking_h2 hydrogen_vent"),
    "gas_header": (
        "gas1 gas2 pretreater_gas reformer_gas isomeriser_gas treater_gas cracker_gas hydro_gas coker_gas",
        "wet_gas",
    ),
}
MANIFOLDS = {
    "M1": ("vgo", "vgo_tanks vgo_hydrocracker vgo_fuel"),
    "M2": ("short_residue", "short_coker short_tanks short_fuel"),
    "M3": ("cycle_oil", "cycle_hydrocracker cycle_coker cycle_fuel"),
    "M4": ("sweet_kerosene", "kerosene_jet kerosene_diesel"),
    "M5": ("reformate", "reformate_regular reformate_premium"),
    "M6": ("cracked_gasoline", "cracked_regular cracked_premium"),
    "M7": ("hydro_kerosene", "hydro_to_jet hydro_to_diesel"),
}
# Each also has its number of tanks.
GROUPS = {
    "crude_tanks": ("crude_ship crude_pipeline slops1 slops2", "crude", 4),
    "naphtha_tanks": ("raw_naphtha hydro_naphtha naphtha_import", "naphtha naphtha_sales", 2),
    "gasoil_tanks": ("raw_gasoil gasoil_import", "treater_feed gasoil_sales", 2),
    "cracker_tanks": ("vgo_tanks short_tanks unconverted vgo_import", "cracker_feed", 2),
    "lpg_tanks": ("propane butane reformer_lpg", "lpg_sales isobutane", 2),
    "regular_tanks": ("reformate_regular cracked_regular isomerate", "regular_sales", 3),
    "premium_tanks": ("reformate_premium cracked_premium alkylate ether", "premium_sales", 2),
    "jet_tanks": ("kerosene_jet hydro_to_jet", "jet_sales", 2),
    "diesel_tanks": ("diesel hydro_diesel kerosene_diesel hydro_to_diesel", "diesel_sales", 3),
    "fuel_tanks": ("vgo_fuel short_fuel cycle_fuel slurry acid_oil", "fuel_sales own_fuel", 2),
    "bitumen_tanks": ("bitumen", "bitumen_sales", 2),
    "sulphur_tanks": ("sulphur", "sulphur_sales", 1),
}


class Process(Unit):
    """A unit of which only the total mass is balanced."""

    def __init__(self, name: str, inlets: list[Stream], outlets: list[Stream]) -> None:
        super().__init__(name, (inlets, outlets))
        self.inlets, self.outlets = inlets, outlets

    def equations(self) -> Iterator[Equation]:
        return conserve_components(self.inlets, self.outlets)


def build() -> Flowsheet:
    plant, oil = Flowsheet("refinery"), Components()

    @cache
    def line(name: str) -> Stream:
        stream: Stream = plant.stream(oil, name)
        return stream

    def lines(names: str) -> list[Stream]:
        return [line(name) for name in names.split()]

    for name, (inlets, outlets) in UNITS.items():
        plant.add(Process(name, lines(inlets), lines(outlets)))
    for name, (inlets, outlets) in HEADERS.items():
        is_split = " " in outlets
        plant.add(
            Splitter(name, line(inlets), lines(outlets)) if is_split else Mixer(name, lines(inlets), line(outlets))
        )
    for name, (inlet, outlets) in MANIFOLDS.items():
        plant.add(Manifold(name, line(inlet), lines(outlets)))
    for name, (inlets, outlets, count) in GROUPS.items():
        plant.add(TankGroup(name, lines(inlets), lines(outlets), tanks=[str(k + 1) for k in range(count)]))
    return plant
