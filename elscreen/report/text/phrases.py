"""The words for each kind of question: what was asked, what up and down mean, and the effect."""

from typing import NamedTuple

import pandas as pd

from elscreen.core.wording import shorten, significant
from elscreen.findings.shapes import SPREAD_WORDS
from elscreen.report.run import Run


class Phrases(NamedTuple):
    verb: str  # in the plural, and regular: "differ"
    rest: str  # "between A and B"
    up: str  # said of a gene: "higher in A". Empty where there is no direction
    down: str
    effect: str  # what the column `effect` holds

    def relation(self, count: int) -> str:
        return f"{self.verb}{'s' * (count == 1)} {self.rest}"


def phrases_of(run: Run) -> Phrases:
    change = "log₂ fold change" if run.results.recipe.log else "difference in expression"
    plain = _in_time(run, change) if run.is_time else _without_groups(run, change)
    if run.index:
        return plain._replace(rest=f"{plain.rest}, overall or at some values of {run.index}")
    if not run.groups:
        return plain
    group, reference = run.compared_groups
    between = f"in {group} than in {reference}"
    verb, rest = ("respond", f"to {run.response}") if run.classes[1] else plain[:2]
    rest += f" differently {between if len(run.groups) == 2 else 'among the groups'}"
    if run.is_time:
        return Phrases(verb, rest, "", "", "range of the gap between the groups’ curves")
    size = "hazard ratio" if run.is_survival else "fold change" if run.classes[1] else "slope"
    effect = f"{plain.effect}: that in {group} minus that in {reference}"
    return Phrases(verb, rest, f"{size} higher {between}", f"{size} lower {between}", effect)


def _without_groups(run: Run, change: str) -> Phrases:
    names, response = [run.class_name(label) for label in run.classes[1]], run.response
    if run.is_survival:
        return Phrases(
            "correlate",
            "with survival",
            "higher expression goes with shorter survival",
            "higher expression goes with longer survival",
            "log hazard ratio per standard deviation of the gene",
        )
    if len(names) == 2 or run.summary.get("contrast"):
        control, case = names[:2]
        effect = f"{change}, {case} against {control}"
        up, down = f"higher in {case}", f"lower in {case}"
        return Phrases("differ", f"between {case} and {control}", up, down, effect)
    if names:
        return Phrases(
            "differ",
            f"among the {len(names)} classes of {response}",
            "higher in the class that stands out",
            "lower in the class that stands out",
            f"{change}, the class that stands out against the others",
        )
    up, down = (f"{side} at higher {response}" for side in ("higher", "lower"))
    effect = f"{change} per standard deviation of {response}"
    return Phrases("change", f"with {response}", up, down, effect)


def _in_time(run: Run, change: str) -> Phrases:
    cycle = f" (in a cycle of {significant(run.period)})" if run.period else ""
    sides = (f"{side} its starting level" for side in ("rises above", "falls below"))
    up, down = ("", "") if run.period else sides
    return Phrases(
        "change", f"with {run.response}{cycle}", up, down, f"{change} from trough to peak"
    )


def column_titles(run: Run) -> dict[str, str]:
    """The columns of the ranking that the page has, each with what it is called there."""
    titles = {
        "effect": "Effect",
        "effect_low": "",
        "effect_high": "",
        "p_value": "p-value",
        "q_value": "q-value",
        "mean": "Mean expression",
        "peak": f"Peaks at {run.response}",
        "level_difference": "Difference in level",
        "amplitude_ratio": "Ratio of the amplitudes",
        "peak_shift": "Shift of the peak",
        "cluster": "Cluster",
        "nonlinear_q": "q-value for more than a shift" if run.classes[1] else "q-value for a curve",
        "specific_q": "q-value after adjusting for hidden factors",
        "detection_q": "q-value for being detected at all",
        "el_p": "p-value of the window test",
        "f_test_p": "p-value of the F test",
        "probability": "Probability of being in the joint model",
        "stability": "Share of half-samples that select it",
    }
    for label in run.groups:
        titles[f"effect_{label}"] = f"Effect in {run.group_name(label)}"
        titles[f"peak_{label}"] = f"In {run.group_name(label)}, peaks at {run.response}"
    if run.groups:
        del titles["peak"]  # of the gap between the curves, which says little
    if not run.n_factors:
        del titles["specific_q"]
    return {name: title for name, title in titles.items() if run.has(name)}


def patterns(run: Run, genes: pd.DataFrame) -> pd.Series:
    """What each of these genes does, in a few words."""
    said, keys = phrases_of(run), genes.reindex(columns=["shape", "class"]).fillna("")
    each = list(zip(keys["shape"], keys["class"], genes["sign"].fillna(0), strict=True))
    words = {key: _pattern(run, said, *key) for key in set(each)}
    return pd.Series([words[key] for key in each], genes.index, object)


# The stored shapes that are more than a steady rise or fall: of `what`, along `axis`.
BENT = {
    "U": "{what} is lowest at middle {axis}",
    "peak": "{what} is highest at middle {axis}",
    "wavy": "{what} rises and falls with {axis}",
    "local": "{what} changes in one narrow range of {axis}",
    "lowest midway": "lowest at middle {response}",
    "highest midway": "highest at middle {response}",
    "up and down": "rises and falls with {response}",
}
_IN_TIME = {
    "U": "falls, then rises",
    "peak": "rises, then falls",
    "wavy": "rises and falls in waves",
    "local": "a brief peak or dip",
}


def _pattern(run: Run, said: Phrases, shape: str, standing_out: str, sign: float) -> str:
    for opening in SPREAD_WORDS:
        if shape.startswith(opening):
            name = run.class_name(shape.removeprefix(opening).strip())
            return f"{opening.removesuffix(' of')} {name} samples"
    if run.groups and (run.is_time or len(run.groups) > 2):
        return shorten(shape)
    if run.period:
        return {"local": _IN_TIME["local"], "wavy": "several peaks"}.get(shape, "cycles")
    if run.is_time and shape in _IN_TIME:
        return _IN_TIME[shape]
    if run.index and shape in ("rising", "falling"):
        return f"its slope is {shape} with {run.index}"
    if shape in BENT:
        what = "its slope" if run.index else "the risk" if run.is_survival else run.response
        if run.classes[1] and not run.index:
            what = f"the share of {run.class_name(standing_out or run.classes[1][1])}"
        return BENT[shape].format(what=what, axis=run.index or "expression", response=run.response)
    if standing_out and sign and not run.summary.get("contrast"):
        return f"{'higher' if sign > 0 else 'lower'} in {run.class_name(standing_out)}"
    steady = said.up if sign > 0 else said.down if sign < 0 else ""
    return steady + ", along a curve" * shape.endswith("unevenly")
