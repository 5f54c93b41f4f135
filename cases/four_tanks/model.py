"""The four tanks of Huang and Luo (2004), filtered by wavelets, with simulated readings.

Two pumps each feed a lower tank and the upper tank on the other side. All flows and levels are measured. In the
second of the three batches in data.csv f1 reads 0.045 kg/s high, and in the third tank 3 leaks as much.
"""

from eoval.unit_models import Components, Flowsheet, Splitter, Tank

SERIES = {"method": "wavelets", "time_constant": "68s", "eliminate": True}


def build() -> Flowsheet:
    plant, water = Flowsheet("four_tanks"), Components()
    f1, f2, f3, f4, f5, f6 = plant.streams(water, "f1", "f2", "f3", "f4", "f5", "f6")
    q1, q2, q3, q4 = plant.streams(water, "q1", "q2", "q3", "q4")
    plant.add(Splitter("left", f5, [f1, f4]), Splitter("right", f6, [f2, f3]))
    for number, (inlets, drain) in enumerate([([f1, q3], q1), ([f2, q4], q2), ([f3], q3), ([f4], q4)], 1):
        plant.add(Tank(f"tank{number}", inlets, drain, density=1000.0, area=0.1, leak=True))
    return plant
