"""The study's plots. Each is None where there is nothing to draw."""

import contextlib
import itertools
from collections.abc import Sequence

import numpy as np
from scipy import stats

from skna.core import SknaError
from skna.reports.palette import ACCENT, INK, SERIES
from skna.reports.plots import Plot
from skna.reports.study.page import leading, where
from skna.reports.study.panels import Panels
from skna.stats import one_way, project, roc_curve, varies
from skna.studies import REFERENCE, Cohort, Contrast, Row, Study, direction, feature_sets

_COLOURS = {
    REFERENCE: "#1c2430",
    "ideal-1000": "#8cc4e8",
    "board-1000": SERIES[0],
    "ideal-500": "#f2b880",
    "board-500": SERIES[1],
}
_D = ("cohens_d", "d_low", "d_high")
_AUC = ("auc", "auc_low", "auc_high")
_LOSS = ("difference", "low", "high")
_LOSS_TITLE = "AUC less the reference's, with its 90 % interval"
_SWEPT_A_ROW = 4


def answer(study: Study) -> Plot | None:
    """The primary index in each task: how well it tells the task from the control, and what each rate loses of that."""
    tasks = study.conclusion.tasks
    arms = [REFERENCE, *dict.fromkeys(rate.arm for task in tasks for rate in task.rates)]
    wanted = [(task.index, task.contrast) for task in tasks]
    plots = [("effects", _AUC, "AUC, with its 95 % interval (0.5 is chance)", 0.5)]
    if arms[1:]:
        plots.append(("verdicts", _LOSS, f"{_LOSS_TITLE} (the margin is dashed)", -study.options.margin))
    return _forest(study, wanted, [task.task for task in tasks], arms, plots)


def forest(study: Study, contrast: Contrast) -> Plot | None:
    names = [index.name for index in leading(study, 7)]
    plots = [("effects", _D, "Cohen's d, with its 95 % interval", 0.0), ("effects", _AUC, "AUC, likewise", 0.5)]
    if study.tables["verdicts"]:
        plots.append(("verdicts", _LOSS, _LOSS_TITLE, -study.options.margin))
    return _forest(study, [(name, contrast.name) for name in names], names, study.cohort.arms, plots)


def _forest(
    study: Study,
    wanted: Sequence[tuple[str, str]],
    names: list[str],
    arms: Sequence[str],
    plots: Sequence[tuple[str, tuple[str, str, str], str, float]],
) -> Plot | None:
    """A line for each index and contrast that is `wanted`. A plot is a table, its columns, a title and a mark."""
    panels = Panels(1, len(plots), 85 + len(names) * (9 + 8 * len(arms)))
    for place, (table, columns, title, mark) in enumerate(plots):
        panels.name(place, title, "")
        panels.list_down(place, names, shown=place == 0)
        panels.guide(place, x=mark)
        for number, arm in enumerate(arms):
            found = {(row["index"], row["contrast"]): row for row in where(study.tables[table], arm=arm)}
            if lines := [line for line, key in enumerate(wanted) if key in found]:
                middles, bars = _with_limits([found[wanted[line]] for line in lines], columns, _COLOURS[arm])
                heights = np.add(lines, 0.7 * ((number + 0.5) / len(arms) - 0.5))
                panels.draw(place, arm, _COLOURS[arm], middles, heights, size=7, error_x=bars, hoverinfo="x+name")
    return panels.finish()


def _with_limits(rows: Sequence[Row], columns: Sequence[str], colour: str) -> tuple[list[float], Plot]:
    """The estimates, and plotly's error bars."""
    middle, low, high = np.array([[row[name] for name in columns] for row in rows], float).T
    return middle.tolist(), {"array": high - middle, "arrayminus": middle - low, "width": 0, "color": colour}


def roc_curves(study: Study, contrast: Contrast) -> Plot | None:
    indices = leading(study)
    panels = Panels(1, len(indices), 300)
    for place, index in enumerate(indices):
        panels.name(place, index.name, "False positive rate", "True positive rate")
        panels.guide(place, (0, 1), (0, 1))
        for arm, values in index.arms.items():
            with contextlib.suppress(SknaError):  # listed under Left out
                rows = contrast.rows(values)
                false, true, _ = roc_curve(direction(index, arm, contrast) * values[rows], contrast.task[rows])
                panels.draw(place, arm, _COLOURS[arm], false, true, "lines")
    return panels.finish()


def bland_altman(study: Study) -> Plot | None:
    indices = leading(study)
    panels = Panels(1, len(indices), 300)
    for place, index in enumerate(indices):
        panels.name(place, f"{index.name}, {index.unit}".rstrip(", "), "Mean of the two", "Arm less reference")
        for row in where(study.tables["agreement"], index=index.name):
            arm, reference = row["arm"], index.arms[REFERENCE]
            panels.draw(place, arm, _COLOURS[arm], (index.arms[arm] + reference) / 2, index.arms[arm] - reference)
            for name, dash in (("bias", "solid"), ("lower_limit", "dot"), ("upper_limit", "dot")):
                if np.isfinite(row[name]):
                    panels.guide(place, y=row[name], colour=_COLOURS[arm], dash=dash)
    return panels.finish()


def sweep(study: Study, model: str) -> Plot | None:
    """Kong et al.'s Figure 5: each entropy's effect size against the tolerance r, for each embedding dimension m."""
    rows = where(study.tables["sweep_contrasts"], arm=REFERENCE, model=model)
    names, contrasts, ms = (list(dict.fromkeys(row[key] for row in rows)) for key in ("index", "contrast", "m"))
    count = -(-len(names) // _SWEPT_A_ROW)
    panels = Panels(count, min(len(names), _SWEPT_A_ROW), 80 + 240 * count)
    for place, name in enumerate(names):
        panels.name(place, name, "Tolerance r, in SD", "Cohen's d")
        panels.set(place, "x", tickvals=sorted({row["r"] for row in rows}))
        series = list(itertools.product(enumerate(contrasts), ms))
        for number, ((shade, contrast), m) in enumerate(series):
            own, colour = where(rows, index=name, contrast=contrast, m=m), SERIES[shade % len(SERIES)]
            if own:
                middles, bars = _with_limits(own, _D, colour)
                aside = 0.02 * ((number + 0.5) / len(series) - 0.5)  # so that no bar hides another
                line = {"color": colour, "dash": "solid" if m == ms[0] else "dot"}
                style = {"error_y": bars, "line": line, "hoverinfo": "y+name"}
                at = [row["r"] + aside for row in own]
                panels.draw(place, f"m = {m:g}: {contrast}", colour, at, middles, "lines+markers", **style)
    return panels.finish()


def residuals(study: Study) -> Plot | None:
    cohort, indices = study.cohort, leading(study)
    panels = Panels(2, len(indices), 500)
    for above, index in enumerate(indices):
        below, rows = above + len(indices), np.isfinite(index.arms[REFERENCE])
        panels.name(above, index.name, "Fitted", "Residual, SD")
        panels.name(below, "", "Normal quantile", "Residual, SD")
        values = index.arms[REFERENCE][rows]
        with contextlib.suppress(SknaError):  # listed under Left out
            model = one_way(values, cohort.conditions.codes[rows], cohort.subjects[rows]).model
            scaled = model.residuals / model.residuals.std()
            normal = stats.norm.ppf((np.arange(len(scaled)) + 0.5) / len(scaled))
            panels.draw(above, "", INK, values - model.residuals, scaled)
            panels.draw(below, "", INK, normal, np.sort(scaled))
            panels.guide(below, (normal[0], normal[-1]), (normal[0], normal[-1]), ACCENT, "solid")
    return panels.finish()


def densities(cohort: Cohort, contrast: Contrast) -> Plot | None:
    """Every condition on the discriminant of one contrast, as in Choi and Gutierrez-Osuna's Parzen plot."""
    sets = list(feature_sets(cohort, REFERENCE).items())[:4]
    panels = Panels(1, len(sets), 270)
    for place, (name, indices) in enumerate(sets):
        panels.name(place, name, "Fisher's discriminant, SD", "Density")
        features = np.column_stack([index.arms[REFERENCE] for index in indices])
        whole = np.isfinite(features).all(axis=1)
        with contextlib.suppress(SknaError):  # listed under Left out
            training = contrast.rows(*features.T)[whole]
            scores = project(features[whole], contrast.task[whole], training[None])[0]
            scores /= scores.std() or 1
            grid = np.linspace(scores.min() - 1, scores.max() + 1, 200).round(3)
            for level, condition in enumerate(cohort.conditions.levels):
                if varies(own := scores[cohort.conditions.codes[whole] == level]):
                    density = stats.gaussian_kde(own)(grid).round(4)
                    panels.draw(place, condition, SERIES[level % len(SERIES)], grid, density, "lines")
    return panels.finish()
