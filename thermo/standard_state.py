"""Ideal-gas data at 298.15 K and 1 bar that CoolProp lacks, by CoolProp's names."""

T_STANDARD = 298.15
P_STANDARD = 1e5
GAS_CONSTANT = 8.31446261815324

ENTROPIES = {
    "Methane": 186.251,
    "CarbonDioxide": 213.795,
    "CarbonMonoxide": 197.653,
    "Water": 188.834,
    "Argon": 154.846,
    "Nitrogen": 191.6,
    "Oxygen": 205.2,
    "Hydrogen": 130.68,
    "Ethane": 229.22,
}
FORMATION_ENTHALPIES: dict[str, float] = {}
