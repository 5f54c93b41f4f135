"""Three power cycles from their specifications, with no start values, against the tables in ../shared/cycles."""

import csv

from plants import cgam
from pytest import approx
from support import shared

import eoval
from eoval.thermo import Fluid
from eoval.unit_models import (
    Compressor,
    Cooler,
    Deaerator,
    Drum,
    ExtractionTurbine,
    FeedwaterHeater,
    Flowsheet,
    Generator,
    Heater,
    HeatExchanger,
    Mixer,
    Motor,
    Pump,
    Shaft,
    Splitter,
    Turbine,
)


def rows(*parts, **options):
    return list(csv.DictReader(shared("cycles", *parts).read_text("utf-8").splitlines(), **options))


def simulated(plant):
    result = eoval.validate(plant, [])
    assert (result.structure.advice, result.warnings) == ([], [])
    return result


def test_cgam():
    result, table = simulated(cgam.build()), rows("cgam", "cgam-ebsilon-results.csv")
    for row in table[:-2]:
        assert result[f"{row['']}.mass_flow"].value == approx(float(row["m"]), rel=5e-3), row[""]
        assert result[f"{row['']}.T"].value == approx(float(row["T"]), rel=5e-3), row[""]
    for row, name in zip(table[-2:], ("compressor", "turbine"), strict=True):
        assert result[f"{name}.power"].value == approx(abs(float(row["P"])), rel=5e-3)


def segs():
    plant = Flowsheet("SEGS")
    names = "1 6 7 16 17 18 19 21 23 25 26 27 29 31 32 35 36 38 40 43 45 46 48 50 53 55 58"
    s = dict(zip(map(int, names.split()), plant.streams(Fluid("Water"), *names.split()), strict=True))
    s[1].fix(mass_flow=38.969, T="371 degC")
    s[7].fix(T="371 degC")
    s[18].fix(vapor_fraction=0)
    s[32].fix(subcooling=2)
    bars = {1: 100, 36: 33.61, 6: 18.58, 7: 17.1, 45: 7.98, 46: 2.73, 50: 0.96, 55: 0.29, 16: 0.08, 19: 14.755}
    for number, bar in (bars | {21: 9.9975, 23: 8.7012, 27: 125, 29: 112, 31: 103.56, 32: 103.42}).items():
        s[number].fix(P=bar * 1e5)
    exhaust = plant.stream(Fluid("Water"), "5")
    high, low = (
        ExtractionTurbine("HP", s[1], s[36], exhaust),
        ExtractionTurbine("LP", s[7], [s[45], s[46], s[50], s[55]], s[16]),
    )
    heaters = [
        (55, 58, 19, 21, 53),
        (50, 53, 21, 23, 48),
        (46, 48, 23, 25, None),
        (40, 43, 27, 29, 38),
        (36, 38, 29, 31, None),
    ]
    plant.add(
        high,
        low,
        Generator("generator", [high, low]).fix(efficiency=0.97),
        Splitter("bleed", exhaust, [s[6], s[40]]),
        Heater("reheater", s[6], s[7]),
        Mixer("hotwell", [s[16], s[58]], s[17]).fix(pressure_drop=0),
        Cooler("condenser", s[17], s[18]).fix(pressure_drop=0),
        Pump("condensate pump", s[18], s[19]).fix(efficiency=0.7),
        Deaerator("deaerator", [s[25], s[45], s[43]], s[26]).fix(P=7.98e5, pressure_drop=0),
        Pump("feed pump", s[26], s[27]).fix(efficiency=0.7),
        Heater("economizer", s[31], s[32]),
        Drum("drum", s[32], vapor=s[35], heated=True, isobaric=True),
        Heater("superheater", s[35], s[1]),
        *(
            FeedwaterHeater(f"heater {a}", (s[a], s[b]), (s[c], s[d]), drains=s.get(e)).fix(
                terminal_difference=5, drain_approach=10
            )
            for a, b, c, d, e in heaters
        ),
    )
    for turbine, stages in (("HP", (0.8376, 0.8463)), ("LP", (0.8623, 0.917, 0.9352, 0.88, 0.6445))):
        for stage, efficiency in enumerate(stages, 1):
            plant.fix(f"{turbine}.efficiency[{stage}]", efficiency)
    return plant


def test_segs():
    result = simulated(segs())
    table = [row for row in rows("segs", "segs_ebsilon_states.csv") if f"{row['stream']}.h" in result]
    assert len(table) == 26
    for row in table:
        found = [result[f"{row['stream']}.{name}"].value for name in ("mass_flow", "h", "T")]
        expected = [float(row["m_kg_s"]), 1e3 * float(row["h_kJ_kg"]), 273.15 + float(row["T_C"])]
        assert found == approx(expected, rel=1e-3), row["stream"]
    assert result["generator.power"].value == approx(35.311e6, rel=1e-3)
    heat = sum(result[f"{name}.duty"].value for name in ("economizer", "drum", "superheater", "reheater"))
    assert heat == approx(38.969 * (3002.404e3 - 1016.109e3) + 33.524 * (3189.768e3 - 2707.543e3), rel=1e-3)


def sco2():
    plant = Flowsheet("sCO2")
    numbers = [1, 2, 3, 4, 5, 6, 10, 11, 12, 13, 14, 15]
    s = dict(zip(numbers, plant.streams(Fluid("CO2"), *map(str, numbers)), strict=True))
    for number, bar in {1: 75, 2: 258.4, 13: 257.51, 3: 257, 4: 250, 5: 77.95, 14: 76.94, 15: 75.15}.items():
        s[number].fix(P=bar * 1e5)
    s[1].fix(T="35 degC")
    s[4].fix(T="600 degC")
    main, second = Compressor("main", s[1], s[2]), Compressor("recompressor", s[10], s[11])
    turbine = Turbine("turbine", s[4], s[5])
    generator, motors = Generator("generator", turbine), Motor("motors", [main, second])
    plant.add(
        main.fix(efficiency=0.85),
        second.fix(efficiency=0.85),
        turbine.fix(efficiency=0.9),
        HeatExchanger("LTR", (s[14], s[15]), (s[2], s[12])).fix(cold_end_difference=5),
        HeatExchanger("HTR", (s[5], s[14]), (s[13], s[3])).fix(cold_end_difference=5),
        Mixer("merge", [s[12], s[11]], s[13], isobaric=True),
        Heater("heater", s[3], s[4]),
        Splitter("split", s[15], [s[6], s[10]]),
        Cooler("cooler", s[6], s[1]),
        generator.fix(efficiency=0.99 * 0.99),
        motors.fix(efficiency=0.97 * 0.98),
        Shaft("grid", generator, motors).fix(power="100 MW"),
    )
    plant.equation("split", s[11].T, s[12].T)
    return plant


def test_sco2():
    result = simulated(sco2())
    for row in rows("sco2", "connection_validation.csv", delimiter=";"):
        assert result[f"{row['label']}.T"].value - 273.15 == approx(float(row["T"].replace(",", ".")), abs=0.3)
