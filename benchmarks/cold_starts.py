"""Simulated snapshots of a shipped case: how many converge from cold, and how often the intervals hold the truth."""

import argparse
import re

import numpy as np
from simulated.readings import recovery

KINDS = {
    "flows": r".*\.(mass|molar)_flow",
    "temperatures": r".*\.T",
    "pressures": r".*\.P",
    "fractions": r".*\.(x.*\]|vapor_fraction)",
    "powers and duties": r".*\.(power|duty)",
    "efficiencies": r".*\.efficiency.*",
}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("case")
    parser.add_argument("--runs", type=int, default=1000)
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    found = recovery(options.case, options.runs, options.seed)
    print(f"{found.converged} of {found.runs} converged; the global test alarmed in {found.alarms / found.runs:.1%}")
    left = dict(found.coverage)
    for kind, pattern in KINDS.items():
        if shares := [left.pop(name) for name in list(left) if re.fullmatch(pattern, name)]:
            print(f"{kind:20} {np.mean(shares):6.1%}  ({len(shares)} of them, {min(shares):.1%} to {max(shares):.1%})")
    for name, share in left.items():
        print(f"{name:20} {share:6.1%}")
