"""The sentences that every kind of report shares."""

import math

from eoval.errors import listing
from eoval.reports.layout import figure, fixed, with_sigma
from eoval.results.origin import About
from eoval.results.record import Record
from eoval.results.records import Estimate, Step


def percent(probability: float) -> str:
    return f"{100 * probability:g} %"


def verdict_lines(result: Record) -> list[str]:
    if result.degrees_of_freedom:
        word, sign = ("PASSED", "<=") if result.passed else ("FAILED", ">")
        extra = result.degrees_of_freedom - result.redundancy
        lines = [
            f"{result.model}: {word} the global test{' after elimination' if result.faults else ''}. "
            f"Objective {fixed(result.objective)} {sign} {fixed(result.threshold)} "
            f"(chi-square at {percent(result.confidence)}, redundancy {result.redundancy}"
            f"{f' plus {extra} from active bounds' if extra else ''})."
        ]
    else:
        lines = [f"{result.model}: NOT TESTED. There is no redundancy, so nothing could be tested or corrected."]
    if result.off:
        lines.append(
            f"Out of service or closed: {listing((name.rpartition('.')[0] or name for name in result.off), 20)}."
        )
    for fault in result.faults:
        size = with_sigma(fault.size, fault.sigma, fault.unit)
        lines.append(
            f"Eliminated {fault.name}: its bias is {size}." if fault.kind == "bias" else f"Leak {fault.name}: {size}."
        )
    for group in result.suspects:
        if len(group) == 1:
            lines.append(f"The likeliest culprit is {group[0]}.")
        else:
            lines.append(
                f"{listing(group, 20)} are equally suspect: no test can tell them apart, so none of them is "
                "eliminated. Check these, or mark the sound ones as trusted."
            )
            tags = sorted((result[name] for name in group if name in result.tags), key=_surprise)
            biases = (f"{figure(tag.apparent_bias)} {tag.unit}".rstrip(" -") + f" in {tag.name}" for tag in tags)
            lines += [f"It would take a bias of about {listing(biases, last='or')}."] if tags else []
    if not result.passed:
        if not result.suspects:
            lines.append(
                "No tag that could be eliminated stands out. The model, a constant or the accuracies may be wrong."
            )
        lines.append("The values below are distorted by the error. Do not rely on them.")
    return lines


def _surprise(tag: Estimate) -> float:
    return round(abs(tag.apparent_bias) / tag.measured_sigma, 6)


def step_text(step: Step) -> str:
    figures = f"statistic {fixed(step.statistic) or 'none'} against {step.limit:.2f}, objective {fixed(step.objective)}"
    if math.isnan(step.objective):
        figures = "there is no solution with it"
    others = listing(step.others, last="or")
    return {
        "removed": f"Took out {step.name}: {figures}.",
        "restored": f"Put {step.name} back, since the other faults explain it: {figures}.",
        "confirmed": f"Tried {step.name} back, and it still fails: {figures}."
        + (f" A fault in {others} would explain it nearly as well." if others else ""),
        "ambiguous": f"Put {step.name} back, since no test tells it from {others}: {figures}.",
    }[step.action]


def accuracy_text(tag: Estimate) -> str:
    """The sigma of a reading, or why it has none."""
    if not math.isnan(tag.measured_sigma):
        return figure(tag.measured_sigma)
    reason = "no reading" if math.isnan(tag.measured) else "not used"
    return {"constant": "CST", "off": "OFF"}.get(tag.kind, reason)


def marks(result: Record) -> dict[str, str]:
    """The tags that are in doubt: eliminated, suspect, or merely over the limit."""
    found = {name: "over limit" for name, tag in result.tags.items() if tag.statistic > result.limit}
    found |= {name: "suspect" for group in result.suspects for name in group}
    return found | dict.fromkeys(result.eliminated, "eliminated")


def about_rows(about: About) -> dict[str, str]:
    options = about.options
    chosen = [f"confidence {options.confidence:g}", f"estimator {options.estimator}"]
    chosen += ["eliminate" if options.eliminate else "no elimination", *["drop_invalid"] * options.drop_invalid]
    chosen += [f"off {name}" for name in options.off]
    return {
        "Version": f"eoval {about.eoval}, CasADi {about.casadi}",
        "Options": ", ".join(chosen),
        "Model hash": about.model_hash,
        "Tags hash": about.tags_hash,
        "Data hash": about.data_hash,
    }
