"""Four tanks that fill and drain, by the integral method of Bagajewicz and Jiang (2000), with simulated readings.

The network has the size and accuracies of the paper's, but a layout of its own. The bypass f10 has no meter, and
the sump has no level.
"""

from eoval.unit_models import Components, Flowsheet, Mixer, Splitter, Tank

SERIES = {"method": "integral", "degree": 4, "batch": 51}


def build() -> Flowsheet:
    plant = Flowsheet("tank_network")
    f = dict(enumerate(plant.streams(Components(), *(f"f{number}" for number in range(1, 12))), 1))
    plant.add(
        Tank("T1", f[1], f[3]),
        Tank("T2", f[2], f[4]),
        Mixer("header", [f[3], f[4]], f[5]),
        Splitter("tee", f[5], [f[6], f[10]]),
        Tank("T3", f[6], [f[7], f[8]]),
        Tank("T4", [f[7], f[10]], f[9]),
        Tank("sump", f[8], f[11]),
    )
    return plant
