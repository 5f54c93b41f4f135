"""The truth behind the refinery case, from yields and a schedule, without eoval. Flows are in t/d, stocks in t."""

import numpy as np
import pandas as pd

from eoval.cases.refinery.model import GROUPS, HEADERS, MANIFOLDS, UNITS

START, DAY = pd.Timestamp("2025-03-03"), pd.Timedelta("1D")
LOG_SIGMA = 10  # minutes
FEEDS = {
    **{"crude_ship": 18000, "crude_pipeline": 12000, "hydrogen_import": 150, "vgo_import": 900, "ether": 200},
    **{"naphtha_import": 300, "gasoil_import": 500, "sulphur_air": 500, "blower_air": 40},
}
# The outlets' parts, for the nodes that have several.
YIELDS = {
    "crude1": (1.5, 18, 11, 22, 47, 0.5),
    "crude2": (1, 14, 9, 21, 54.5, 0.5),
    "vacuum": (0.5, 20, 40, 31.5, 8),
    "pretreater": (2, 28, 70),
    "reformer": (3, 5, 7, 85),
    "isomeriser": (3, 97),
    "sweetener": (0.5, 99.5),
    "hydrotreater": (2, 3, 95),
    "cracker": (4, 17, 48, 19, 7, 5),
    "hydrocracker": (4, 22, 27, 37, 10),
    "coker": (9, 14, 47, 30),
    "blower": (4, 96),
    "gas_plant": (38, 10, 12, 16, 22, 2),
    "alkylation": (98, 2),
    "sulphur_plant": (33, 67),
    "crude_header": (40, 60),
    "hydrogen_main": (8, 34, 52, 6),
    "naphtha_tanks": (85, 15),
    "gasoil_tanks": (90, 10),
    "lpg_tanks": (55, 45),
    "fuel_tanks": (80, 20),
}
NODES = {name: (ends[0].split(), ends[1].split()) for name, ends in (UNITS | HEADERS | MANIFOLDS | GROUPS).items()}
BRANCHES = {name: NODES[name][1] for name in MANIFOLDS}


def day(rng, shares):
    """The flows, with these shares by manifold. Each group of tanks delivers within a tenth of what it receives."""
    parts = {name: np.array(YIELDS.get(name, (1.0,))) for name in NODES}
    parts = {name: own * rng.uniform(0.97, 1.03, len(own)) for name, own in parts.items()}
    parts = {name: own / own.sum() * (rng.uniform(0.9, 1.1) if name in GROUPS else 1) for name, own in parts.items()}
    flows = {name: 0.0 for ends in NODES.values() for side in ends for name in side}
    flows |= {name: flow * rng.uniform(0.95, 1.05) for name, flow in FEEDS.items()}
    for _ in range(40):  # the recycles are small
        for name, (inlets, outlets) in NODES.items():
            flows.update(zip(outlets, (parts | shares)[name] * sum(flows[inlet] for inlet in inlets), strict=True))
    return flows


def simulate(days, seed=0):
    """The truth by tag and by share, a row for each midnight, and the event log, whose times are off."""
    rng = np.random.default_rng(seed)
    feeding = dict.fromkeys(BRANCHES, 0)
    log = [(START - DAY, name, branches[0]) for name, branches in BRANCHES.items()]
    stocks = {name: rng.uniform(15_000, 25_000, count) for name, (_, _, count) in GROUPS.items()}
    rows = []
    for number in range(days + 1):
        rows.append({f"{name}-{k}": mass for name, own in stocks.items() for k, mass in enumerate(own, 1)})
        if number == days:
            break
        shares = {name: np.zeros(len(branches)) for name, branches in BRANCHES.items()}
        for name, branches in BRANCHES.items():
            # M7 often stays as it is all day. The others go round their branches once.
            count, since = rng.integers(2) if name == "M7" else len(branches), 0.0
            for moment in (np.arange(count) + rng.uniform(0.2, 0.8, count)) / max(count, 1):
                shares[name][feeding[name]] += moment - since
                feeding[name], since = (feeding[name] + 1) % len(branches), moment
                logged = START + (number + moment) * DAY + pd.Timedelta(minutes=rng.normal(0, LOG_SIGMA))
                log.append((logged.round("min"), name, branches[feeding[name]]))
            shares[name][feeding[name]] += 1 - since
        flows = day(rng, shares)
        rows[-1] |= flows
        for name, branches in BRANCHES.items():
            rows[-1] |= {f"{name}.share[{own}]": share for own, share in zip(branches, shares[name], strict=True)}
        for name, own in stocks.items():
            gain = sum(flows[inlet] for inlet in NODES[name][0]) - sum(flows[outlet] for outlet in NODES[name][1])
            transfers = rng.uniform(-500, 500, len(own))
            own += gain / len(own) + transfers - transfers.mean()
    truth = pd.DataFrame(rows, index=pd.date_range(START, periods=days + 1, freq="D", name="time"))
    events = pd.DataFrame(sorted(log), columns=["time", "manifold", "branch"]).assign(sigma=f"{LOG_SIGMA}min")
    return truth, events
