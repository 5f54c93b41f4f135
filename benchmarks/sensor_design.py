"""The time and the evaluations that a search for the cheapest set of meters takes."""

import time
from pathlib import Path

import numpy as np

import eoval
from eoval import Candidate, Design, Tag, cases

CASES = Path(cases.__file__).parent


def case(name):
    return eoval.load_model(CASES / name / "model.py"), eoval.read_tags(CASES / name / "tags.csv")


def cogeneration():
    return Design(*case("cogeneration"), CASES / "cogeneration" / "candidates.csv"), {"E-4_UGLOB": "5%"}


def nuclear_plant(count):
    """The first meters can be replaced by ones of a third of their sigma. Within 5 % of the best sigma is wanted."""
    model, tags = case("nuclear_plant")
    rng, candidates = np.random.default_rng(0), []
    for tag in [tag for tag in tags if tag.sigma not in ("CST", "OFF")][:count]:
        sigma = f"{float(tag.sigma[:-1]) / 3}%" if isinstance(tag.sigma, str) else tag.sigma / 3
        cost = float(rng.integers(1, 10))
        candidates.append(Candidate(f"{tag.name}b", tag.variable, sigma, tag.unit, cost=cost, replaces=tag.name))
    design = Design(model, tags, candidates)
    return design, {"reactor_power": 1.05 * design.sigma("reactor_power", add=[own.name for own in candidates])}


def chain(count=2500):
    model, tags = eoval.Model("chain"), []
    flows = [model.variable(f"f{k}") for k in range(count + 1)]
    for k in range(count):
        model.equation(f"n{k}", flows[k], flows[k + 1] + model.variable(f"s{k}"))
        tags += [Tag(f"F{k}", f"f{k}", count + 1.0 - k, 1.0), Tag(f"S{k}", f"s{k}", 1.0, 0.5)]
    candidates = [Candidate(f"c{k}", f"f{1000 + k}", 0.5, cost=1 + k % 3) for k in range(-5, 5)]
    return Design(model, tags, candidates), {"f1000": 0.33}


def main():
    for name, (design, wanted) in {
        "cogeneration, 12 candidates": cogeneration(),
        "nuclear_plant, 20 replacements": nuclear_plant(20),
        "nuclear_plant, 46 replacements": nuclear_plant(46),
        "a chain with 5,000 tags, 10 candidates": chain(),
    }.items():
        start = time.process_time()
        plan = design.cheapest(wanted)
        each = 1e3 * (time.process_time() - start) / plan.evaluations
        print(
            f"{name}: {plan.evaluations} evaluations of {each:.0f} ms, {len(plan.meters)} meters, proven {plan.proven}"
        )


if __name__ == "__main__":
    main()
