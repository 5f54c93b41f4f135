"""The Tennessee Eastman process, as a dynamic model with 26 hold-ups. The readings are simulated.

Equations and constants are Ricker and Lee's (Computers & Chemical Engineering 19, 983-1005, 1995). Gases A to C and
condensables D to H go round a mixing zone, a reactor and a separator; a stripper delivers the products G and H.
"""

from collections.abc import Collection, Iterable

import casadi as ca

import eoval

# How `eoval example` validates data.csv.
SERIES = {"method": "extended_warm_start", "window": 7}

GASES, LIQUIDS = "ABC", "DEFGH"
ALL = GASES + LIQUIDS
MOLAR_MASS = dict(zip(ALL, (2.0, 25.4, 28.0, 32.0, 46.0, 48.0, 62.0, 76.0), strict=True))
MOLAR_VOLUME = dict(zip(LIQUIDS, (0.1070, 0.1260, 0.1463, 0.1013, 0.1231), strict=True))  # m3/kmol
# ln(P / Pa) = a - b / (c + T / degC)
ANTOINE = {
    "D": (20.81, 1444.0, 259.0),
    "E": (21.24, 2114.0, 266.0),
    "F": (21.24, 2114.0, 266.0),
    "G": (21.32, 2748.0, 233.0),
    "H": (22.10, 3318.0, 250.0),
}
STRIPPED = {"D": 1.0, "E": 1.0, "F": 1.0, "G": 0.07, "H": 0.04}
R, KELVIN, HOUR = 8.314, 273.2, 3600.0

# Start values, in kmol: the base case, rounded.
HOLDUPS = {
    "reactor": dict(zip(ALL, (4.7, 2.0, 3.4, 0.18, 10.0, 1.3, 66.0, 68.0), strict=True)),
    "separator": dict(zip(ALL, (29.0, 12.0, 21.0, 0.1, 5.9, 0.72, 20.0, 16.0), strict=True)),
    "mixer": dict(zip(ALL, (52.0, 14.0, 42.0, 11.0, 30.0, 2.7, 5.7, 2.7), strict=True)),
    "stripper": {"G": 22.0, "H": 18.0},
}
FLOWS = {
    "A_feed": 11.0,
    "D_feed": 115.0,
    "E_feed": 98.0,
    "AC_feed": 418.0,
    "reactor_feed": 1890.0,
    "effluent": 1476.0,
    "recycle": 1200.0,
    "purge": 15.0,
    "underflow": 260.0,
    "product": 211.0,
}
# What the authors adjusted so that the model meets Downs and Vogel's base case.
PARAMETERS = {
    "AC_feed.y[A]": (48.17993608770129, "%"),
    "AC_feed.y[B]": (0.4999456287425161, "%"),
    "reactor.activity[1]": (1.030019053957069, "-"),
    "reactor.activity[2]": (1.008789972898921, "-"),
    "reactor.volatility": (0.9960083735827341, "-"),
    "separator.volatility": (1.001125401829961, "-"),
    "separator.volatility[H]": (0.9859314504463755, "-"),
    "reactor_feed.conductance": (0.9972033077752585, "-"),
    "effluent.conductance": (0.9928395653130411, "-"),
    "product.purity": (97.552, "%"),
    "underflow.bias": (0.9349498036041268, "kmol/h"),
    "mixer.bias[C]": (-3.434967633847123, "kmol/h"),
    "mixer.bias[D]": (0.4466146860446880, "kmol/h"),
    "mixer.bias[E]": (-2.070191433847128, "kmol/h"),
    "mixer.bias[F]": (-0.1649292860446963, "kmol/h"),
}


def total(terms: Iterable[ca.SX]) -> ca.SX:
    return sum(terms, ca.SX(0))


def build(drifting: Collection[str] = ()) -> eoval.Model:
    """The `drifting` parameters are estimated: each becomes a hold-up that only the model error can move."""
    plant = eoval.Model("tennessee_eastman")
    given: dict[str, ca.SX] = {}
    for name, (value, unit) in PARAMETERS.items():
        if name in drifting:
            given[name], rate = plant.holdup(name, unit, guess=value)
            plant.fix(rate, 0)
        else:
            given[name] = plant.variable(name, unit)
            plant.fix(name, value)
    flow = {name: plant.variable(f"{name}.flow", "kmol/h", lower=0, guess=guess) for name, guess in FLOWS.items()}
    n: dict[str, dict[str, ca.SX]] = {}
    for vessel, guesses in HOLDUPS.items():
        n[vessel] = {c: plant.holdup(f"{vessel}.n[{c}]", "kmol", lower=0, guess=guesses[c])[0] for c in guesses}

    def named(name: str, expression: ca.SX, unit: str, guess: float) -> ca.SX:
        variable = plant.variable(name, unit, guess=guess)
        plant.equation(name, variable, expression)
        return variable

    def fractions(stream: str, parts: dict[str, ca.SX], whole: ca.SX) -> dict[str, ca.SX]:
        return {c: named(f"{stream}.y[{c}]", 100 * part / whole, "%", 12.5) / 100 for c, part in parts.items()}

    def liquid(vessel: str) -> ca.SX:
        return total(n[vessel][c] * MOLAR_VOLUME[c] for c in LIQUIDS if c in n[vessel])

    def two_phases(
        vessel: str, volume: float, celsius: float, volatility: dict[str, ca.SX]
    ) -> tuple[ca.SX, dict[str, ca.SX], dict[str, ca.SX]]:
        """The temperature, the partial pressures in kPa and the liquid's mole fractions."""
        held, temperature = n[vessel], plant.variable(f"{vessel}.T", "degC", guess=celsius)
        condensed = total(held[c] for c in LIQUIDS)
        x = {c: held[c] / condensed for c in LIQUIDS}
        p = {c: held[c] * R * (temperature + KELVIN) / (volume - liquid(vessel)) for c in GASES}
        for c, (a, b, offset) in ANTOINE.items():
            p[c] = volatility[c] * x[c] * ca.exp(a - b / (offset + temperature)) / 1000
        return temperature, p, x

    def line(stream: str, conductance: float, y: dict[str, ca.SX], drop: ca.SX) -> None:
        mass_flow = flow[stream] * total(y[c] * MOLAR_MASS[c] for c in ALL)
        plant.equation(f"{stream}.friction", (mass_flow / (conductance * given[f"{stream}.conductance"])) ** 2, drop)

    def balance(vessel: str, c: str, net: ca.SX) -> None:
        plant.equation(f"{vessel}.balance[{c}]", HOUR * plant[f"{vessel}.n[{c}].rate"], net)

    celsius, p, _ = two_phases("reactor", 36.8, 120.4, dict.fromkeys(LIQUIDS, given["reactor.volatility"]))
    volatility = dict.fromkeys(LIQUIDS, given["separator.volatility"]) | {"H": given["separator.volatility[H]"]}
    _, p_separator, x = two_phases("separator", 99.1, 80.1, volatility)
    in_mixer = total(n["mixer"].values())
    mixer = named("mixer.P", in_mixer * R * (86.1 + KELVIN) / 150, "kPa", 3200)
    reactor = named("reactor.P", total(p.values()), "kPa", 2800)
    separator = named("separator.P", total(p_separator.values()), "kPa", 2730)
    named("reactor.level", 5.263 * liquid("reactor") - 12.105, "%", 75)
    named("separator.level", 12.28 * liquid("separator") - 10.53, "%", 50)
    named("stripper.level", 22.58 * liquid("stripper") - 49.03, "%", 50)

    y_feed = fractions("reactor_feed", n["mixer"], in_mixer)
    y_effluent = fractions("effluent", p, reactor)
    y_purge = fractions("purge", p_separator, separator)
    line("reactor_feed", 2413.7, y_feed, mixer - reactor)
    line("effluent", 5722.0, y_effluent, reactor - separator)

    # A + C + D -> G and A + C + E -> H, and two side reactions to F, lumped.
    vapour, rt = 36.8 - liquid("reactor"), 1.987 * (celsius + KELVIN)
    first = ca.exp(44.06 - 42600 / rt) * p["A"] ** 1.08 * p["C"] ** 0.311 * p["D"] ** 0.874
    second = ca.exp(10.27 - 19500 / rt) * p["A"] ** 1.15 * p["C"] ** 0.370 * p["E"]
    side = ca.exp(59.50 - 59500 / rt) * p["A"] * (0.77 * p["D"] + p["E"])
    g = named("reactor.makes[G]", vapour * given["reactor.activity[1]"] * first, "kmol/h", 114)
    h = named("reactor.makes[H]", vapour * given["reactor.activity[2]"] * second, "kmol/h", 93)
    f = named("reactor.makes[F]", vapour * side, "kmol/h", 0.5)
    made = {"A": -g - h - 0.333 * f, "C": -g - h, "D": -g - f, "E": -h - 0.333 * f, "F": f, "G": g, "H": h}

    a, b = given["AC_feed.y[A]"] / 100, given["AC_feed.y[B]"] / 100
    fresh = {
        "A": flow["A_feed"] + a * flow["AC_feed"],
        "B": b * flow["AC_feed"],
        "C": (1 - a - b) * flow["AC_feed"],
        "D": flow["D_feed"],
        "E": flow["E_feed"],
    }
    drained = {c: (flow["underflow"] - given["underflow.bias"]) * x[c] for c in LIQUIDS}
    for c in ALL:
        fed, left = flow["reactor_feed"] * y_feed[c], flow["effluent"] * y_effluent[c]
        returned = flow["recycle"] * y_purge[c] + STRIPPED.get(c, 0) * drained.get(c, 0)
        balance("mixer", c, fresh.get(c, 0) + given.get(f"mixer.bias[{c}]", 0) + returned - fed)
        balance("reactor", c, fed - left + made.get(c, 0))
        balance("separator", c, left - (flow["recycle"] + flow["purge"]) * y_purge[c] - drained.get(c, 0))
    for c, held in n["stripper"].items():
        share = named(f"product.x[{c}]", given["product.purity"] * held / total(n["stripper"].values()), "%", 50)
        balance("stripper", c, (1 - STRIPPED[c]) * drained[c] - flow["product"] * share / 100)

    prices = {"A": 2.21, "C": 6.18, "D": 22.1, "E": 14.6, "F": 17.9, "G": 30.4, "H": 22.9}
    plant.kpi("purge_loss", flow["purge"] * total(price * y_purge[c] for c, price in prices.items()), "USD/h")
    return plant
