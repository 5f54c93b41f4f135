"""A meshed network of flows and temperatures of any size, with recycles, unmetered streams and simulated readings."""

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import spsolve

import eoval

OUTSIDE = -1


class Network:
    """Each node mixes its inlets and splits them again. Variables 2k and 2k + 1 are stream k's flow and temperature."""

    def __init__(self, size, seed=0, decades=0):
        """With `decades`, each variable has a unit of its own, up to so many powers of ten from the usual one."""
        rng = np.random.default_rng(seed)
        self.nodes = nodes = round(size / 6.7)
        streams, twins = [], []
        for node in range(nodes):
            targets = [node + 1, node + rng.integers(2, 30)] + [node - rng.integers(1, 30)] * (rng.random() < 0.3)
            streams += [(node, target if 0 <= target < nodes else OUTSIDE) for target in targets]
            streams += [(OUTSIDE, node)] * (node == 0 or rng.random() < 0.52) + [(node, OUTSIDE)] * (rng.random() < 0.5)
            if rng.random() < 0.03:  # a pair of unmetered lines in parallel, which cannot be told apart
                twins += [len(streams), len(streams) + 1]
                streams += [(node, min(node + 3, nodes - 1) if node < nodes - 1 else OUTSIDE)] * 2
        self.sources, self.sinks = np.array(streams).T
        self.size = 2 * len(streams)
        self.units = 10 ** rng.uniform(-decades, decades, self.size)
        truth = self._truth(rng)
        is_metered = rng.random(self.size) < np.tile([0.9, 0.7], len(streams))
        is_metered[np.repeat(self.sources == OUTSIDE, 2)] = True
        is_metered[2 * np.array(twins, dtype=int)] = False
        self.metered = np.flatnonzero(is_metered)
        sigmas = np.where(np.arange(self.size) % 2, 0.5, 0.02 * truth)
        self.truth, self.sigmas = truth * self.units, (sigmas * self.units)[self.metered]
        self.readings = self.truth[self.metered] + self.sigmas * rng.standard_normal(len(self.metered))

    def _truth(self, rng):
        sources, sinks, nodes = self.sources, self.sinks, self.nodes
        is_feed = sources == OUTSIDE
        inner, weights = ~is_feed & (sinks != OUTSIDE), rng.uniform(1, 3, len(sources))
        shares = weights / np.bincount(sources[~is_feed], weights[~is_feed], nodes)[sources]
        passing = sparse.csc_array((shares[inner], (sinks[inner], sources[inner])), shape=(nodes, nodes))
        flows, temperatures = rng.uniform(20, 100, len(sources)), rng.uniform(300, 600, len(sources))
        total, heat = (
            spsolve(sparse.eye_array(nodes, format="csc") - passing, np.bincount(sinks[is_feed], fed[is_feed], nodes))
            for fed in (flows, flows * temperatures)
        )
        flows = np.where(is_feed, flows, shares * total[sources])
        return np.column_stack([flows, np.where(is_feed, temperatures, (heat / total)[sources])]).ravel()

    def equations(self, x):
        """Triples of a name and two sides, in the symbols `x`."""
        x = (
            x
            if (self.units == 1).all()
            else [symbol / unit for symbol, unit in zip(x, self.units.tolist(), strict=True)]
        )
        inlets, outlets = ([[] for _ in range(self.nodes + 1)] for _ in range(2))
        for k, (source, sink) in enumerate(zip(self.sources.tolist(), self.sinks.tolist(), strict=True)):
            outlets[source].append(2 * k)
            inlets[sink].append(2 * k)
        for node in range(self.nodes):
            first, *others = outlets[node]
            entering, leaving = (_total([x[k] for k in ends[node]]) for ends in (inlets, outlets))
            yield f"mass{node}", entering, leaving
            yield f"heat{node}", _total([x[k] * x[k + 1] for k in inlets[node]]), leaving * x[first + 1]
            for k in others:
                yield f"split{k}", x[k + 1], x[first + 1]

    def model(self):
        model = eoval.Model("network")
        units = ("kg/s", "K") if (self.units == 1).all() else ("", "")
        x = [model.variable(f"x{k}", units[k % 2], lower=0) for k in range(self.size)]
        for equation in self.equations(x):
            model.equation(*equation)
        return model

    def tags(self):
        rows = zip(self.metered.tolist(), self.readings.tolist(), self.sigmas.tolist(), strict=True)
        return [eoval.Tag(f"T{k}", f"x{k}", value, sigma) for k, value, sigma in rows]


def _total(terms):
    return sum(terms[1:], terms[0])
