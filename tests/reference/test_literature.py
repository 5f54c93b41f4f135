"""The published problems in ../shared/literature."""

import json

import pytest
from support import linear_sigma, model_of, shared

import eoval

PROBLEMS = """lin_p01 lin_p02 lin_p04 lin_p05 lin_p06 lin_p07 lin_p08 lin_p10 lin_p11 lin_p13 lin_p16 nl_kim_cstr
nl_pai_fisher nl_swartz_hen om_heated_splitter om_pipe om_splitter om_vdi2048_correlated om_vdi2048_uncorrelated
unm_p04_no_redundancy unm_p04_observable unm_p04_unobservable unm_p05 unm_p08""".split()  # noqa: SIM905


def load(name, guesses=True):
    problem = json.loads(shared("literature", f"{name}.json").read_text("utf-8"))
    options = {variable: {} for variable in problem["variables"]}
    for variable, (lower, upper) in problem.get("bounds", {}).items():
        options[variable] |= {"lower": lower, "upper": upper}
    for variable, start in problem.get("start", {}).items() if guesses else ():
        options[variable]["guess"] = start
    model = model_of(problem["variables"], *problem["equations"], **options)
    tags = [eoval.Tag(m["tag"], m["variable"], m["value"], m["sigma"]) for m in problem["measurements"]]
    correlations = {(first, second): value for first, second, value in problem.get("correlations", [])}
    return problem, eoval.Validator(model, tags, correlations=correlations)


def test_no_problem_is_left_out():
    assert {path.stem for path in shared("literature").glob("*.json")} == {*PROBLEMS, "detection_power"}


@pytest.mark.parametrize("guesses", [True, False], ids=["with guesses", "without guesses"])
@pytest.mark.parametrize("name", PROBLEMS)
def test_values_sigmas_and_classification(name, guesses):
    problem, validator = load(name, guesses)
    expected, result = problem["expected"], validator.run()
    for variable, value in expected["values"].items():
        sigma = expected["sigmas"][variable]
        assert result[variable].value == pytest.approx(value, abs=1e-3 * sigma), variable
        is_curved = (name, variable) == ("nl_pai_fisher", "u2")
        assert (linear_sigma(result, variable) if is_curved else result[variable].sigma) == pytest.approx(
            sigma, rel=1e-3
        ), variable
    assert result.objective == pytest.approx(expected["objective"], rel=1e-6, abs=1e-9)
    for structure in (result.structure, validator.check()):
        assert structure.redundancy == expected["redundancy"]
        for status in ("unobservable", "nonredundant"):
            assert {name for name, own in structure.statuses.items() if own == status} == set(expected[status])


def test_the_one_widened_sigma_is_that_of_sampled_readings():
    problem, validator = load("nl_pai_fisher")
    result = validator.run()
    sampled = validator.monte_carlo(result, runs=500)["u2"].sampled_sigma
    assert sampled > 2 * problem["expected"]["sigmas"]["u2"]
    assert result["u2"].sigma == pytest.approx(sampled, rel=0.2)


@pytest.mark.parametrize("name", ["om_pipe", "om_splitter", "om_heated_splitter"])
def test_vdi_2048_single_test_is_openmodelicas(name):
    problem, validator = load(name)
    result = validator.run()
    for tag, quality in problem["published"]["local_quality"].items():
        assert result[tag].vdi_statistic / 1.96 == pytest.approx(quality, rel=2e-3, abs=1e-4), tag
