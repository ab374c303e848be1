"""The numbers from which the page's script draws each top gene."""

from typing import Any

import numpy as np

from elscreen.core.arrays import Floats
from elscreen.core.wording import shorten
from elscreen.findings.profiles import Profile
from elscreen.report.figures.canvas import colours_of
from elscreen.report.figures.genes import MOST_POINTS, jittered, subject_path
from elscreen.report.questions.base import Curve, GeneView, Viewer
from elscreen.report.text.tables import other_rows

_STEPS = 999


def chart_data(viewer: Viewer, views: dict[int, GeneView]) -> dict[str, Any]:
    run = viewer.run
    # Evenly spaced in the response's order, so that its extremes and its classes are kept.
    spaced = np.linspace(0, len(run.y) - 1, min(len(run.y), MOST_POINTS)).round().astype(int)
    shown = np.sort(np.argsort(run.y, kind="stable")[spaced])
    x_title, y_title = (shorten(title, 32) for title in viewer.axis_titles)
    strata = viewer.strata
    names = [shorten(label, 14) for label in run.family.labels] if strata is None else strata[1]
    return {
        "titles": {
            "x": x_title,
            "y": y_title,
            "index": shorten(run.index_name, 32),
            "profile": shorten(viewer.profile_title, 32),
        },
        "classes": [(at, shorten(label, 14)) for at, label in viewer.ticks] or None,
        "samples": [shorten(name, 40) for name in run.samples["sample"].iloc[shown]],
        "isVarying": run.index is not None,
        "strata": None if strata is None else strata[0][shown].tolist(),
        "keys": list(zip(names, colours_of(len(names)), strict=True)),
        "byClass": run.y[shown].astype(int).tolist() if viewer.is_by_class else None,
        "joined": None if (path := subject_path(run)) is None else path.tolist(),
        "others": other_rows(run, views),
        "genes": {
            str(position): {
                "x": _packed(gene.x[shown]),
                "y": _packed(jittered(viewer, gene.y)[shown]),
                "curves": [_packed_curve(curve) for curve in gene.curves],
                "slope": gene.slope and _packed_curve(gene.slope),
                "profile": gene.profile and _packed_profile(gene.profile),
            }
            for position, gene in views.items()
        },
    }


def _packed_profile(profile: Profile) -> dict[str, Any]:
    ratios = [
        {**_packed(profile.capped(r)), "infinite": np.flatnonzero(np.isinf(r)).tolist()}
        for r in (profile.wide, profile.narrow)
    ]
    return {"places": _packed(profile.places), "ratios": ratios}


def _packed_curve(curve: Curve) -> list[dict[str, Any]]:
    return [_packed(values) for values in curve]


def _packed(values: Floats) -> dict[str, Any]:
    """Each value is low + step × a whole number of three digits; −1 stands for a missing one."""
    seen = values[~np.isnan(values)]
    low, span = (float(seen.min()), float(np.ptp(seen))) if len(seen) else (0.0, 0.0)
    step = span / _STEPS or 1.0
    codes = np.nan_to_num(np.rint((values - low) / step), nan=-1).astype(int)
    return {"low": float(f"{low:.9g}"), "step": float(f"{step:.5g}"), "codes": codes.tolist()}
