"""Complete combustion of one species."""

from functools import cache
from typing import Any

from eoval.errors import ModelError
from eoval.thermo import Fluid, IdealGas

WATER, OXYGEN = "Water", "Oxygen"
STANDARD_T = 298.15
# For each element, what it burns to, and the molecules of that for one atom.
_PRODUCTS = {"C": ("CarbonDioxide", 1.0), "H": (WATER, 0.5), "S": ("SulfurDioxide", 1.0), "N": ("Nitrogen", 0.5)}


def burning(species: Any) -> dict[str, float]:
    """The moles of each species made by burning one mole of this one; empty if it does not burn."""
    atoms = species.elements
    demand = atoms.get("C", 0) + atoms.get("H", 0) / 4 + atoms.get("S", 0) - atoms.get("O", 0) / 2
    if demand <= 0 or atoms.keys() - {"O", *_PRODUCTS}:
        return {}
    made = {name: share * atoms[element] for element, (name, share) in _PRODUCTS.items() if element in atoms}
    return {species.name: -1.0, OXYGEN: -demand} | made


def heating_value(species: Any, higher: bool) -> float:
    """J/mol at 25 degC, for the species as a gas."""
    if not species.elements:
        raise ModelError(f"{species.name} has no chemical formula, so it has no heating value.")
    made = burning(species)
    lower = -sum(moles * gas_species(name).formation_enthalpy for name, moles in made.items())
    return float(lower + (made[WATER] * _condensation() if higher and WATER in made else 0.0))


@cache
def gas_species(name: str) -> Any:
    return IdealGas(name).species[0]


@cache
def _condensation() -> float:
    water = Fluid(WATER)
    liquid = (water.h_pt(1e5, STANDARD_T) + water.formation_offset) * water.molar_mass
    return float(gas_species(WATER).formation_enthalpy - liquid)
