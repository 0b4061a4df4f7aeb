"""The study's pictures, as addresses that hold their own data. Each is empty where there is nothing to draw."""

import contextlib
import textwrap

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from scipy import stats

from skna.core import SknaError
from skna.reports.recording.figures import ACCENT, INK, as_address
from skna.reports.study.page import leading, where
from skna.stats import one_way, project, roc_curve, varies
from skna.studies import REFERENCE, Cohort, Contrast, Row, direction, feature_sets

_COLOURS = ("#1c2430", "#2f7fc1", "#7fb8e0", "#c75b00", "#f2a950", "#7a5aa6")
_WIDTH_IN = 10.5


def roc_curves(cohort: Cohort, contrast: Contrast) -> str:
    indices = leading(cohort)
    figure, panels = _panels(1, len(indices), 2.9)
    for axes, index in zip(panels, indices, strict=False):
        for arm, values in index.arms.items():
            with contextlib.suppress(SknaError):  # listed under Left out
                rows = contrast.rows(values)
                false, true, _ = roc_curve(direction(index, arm, contrast) * values[rows], contrast.task[rows])
                axes.plot(
                    false, true, color=_colour(cohort, arm), label=arm, linewidth=2.2 if arm == REFERENCE else 1.2
                )
        axes.axline((0, 0), (1, 1), color="0.8", linewidth=0.8, zorder=0)
        _name(axes, index.name, "False positive rate", "True positive rate")
    return _finish(figure)


def forest(cohort: Cohort, contrast: Contrast, tables: dict[str, list[Row]], margin: float) -> str:
    indices = leading(cohort, 7)
    figure, panels = _panels(1, 3, 1.1 + len(indices) * (0.2 + 0.07 * len(cohort.arms)))
    plots = [
        ("effects", ("cohens_d", "d_low", "d_high"), "Cohen's d, 95 %", 0.0),
        ("effects", ("auc", "auc_low", "auc_high"), "AUC, 95 %", 0.5),
        ("verdicts", ("difference", "low", "high"), "AUC less the reference's, 90 %", -margin),
    ]
    for axes, (table, columns, label, mark) in zip(panels, plots, strict=True):
        rows = where(tables[table], contrast=contrast.name)
        axes.set_visible(bool(rows))
        for place, index in enumerate(indices):
            for row in where(rows, index=index.name):
                y = place + 0.75 * ((cohort.arms.index(row["arm"]) + 0.5) / len(cohort.arms) - 0.5)
                (middle, low, high), colour = (row[name] for name in columns), _colour(cohort, row["arm"])
                axes.plot([low, high], [y, y], color=colour, linewidth=1.2)
                axes.plot(middle, y, "o", color=colour, markersize=3.5, label=row["arm"])
        axes.axvline(mark, color="0.5", linewidth=0.8, linestyle="--")
        names = [_short(index.name) if axes is panels[0] else "" for index in indices]
        axes.set_yticks(range(len(indices)), names, parse_math=False)
        axes.set_ylim(len(indices) - 0.4, -0.6)
        _name(axes, "", label, "")
    return _finish(figure)


def bland_altman(cohort: Cohort, agreement: list[Row]) -> str:
    indices = leading(cohort)
    figure, panels = _panels(1, len(indices), 2.9)
    for axes, index in zip(panels, indices, strict=False):
        for row in where(agreement, index=index.name):
            values, reference, colour = index.arms[row["arm"]], index.arms[REFERENCE], _colour(cohort, row["arm"])
            axes.plot((values + reference) / 2, values - reference, ".", color=colour, markersize=3, label=row["arm"])
            for name, style in (("bias", "-"), ("lower_limit", ":"), ("upper_limit", ":")):
                if np.isfinite(row[name]):
                    axes.axhline(row[name], color=colour, linewidth=0.8, linestyle=style)
        _name(axes, f"{index.name}, {index.unit}".rstrip(", "), "Mean of the two", "Arm less reference")
    return _finish(figure)


def residuals(cohort: Cohort) -> str:
    indices = leading(cohort)
    figure, panels = _panels(2, len(indices), 4.8)
    for above, below, index in zip(panels, panels[len(indices) :], indices, strict=False):
        rows = np.isfinite(index.arms[REFERENCE])
        values = index.arms[REFERENCE][rows]
        with contextlib.suppress(SknaError):  # listed under Left out
            model = one_way(values, cohort.conditions.codes[rows], cohort.subjects[rows]).model
            scaled = model.residuals / model.residuals.std()
            above.plot(values - model.residuals, scaled, ".", color=INK, markersize=3)
            above.axhline(0, color=ACCENT, linewidth=0.8)
            normal = stats.norm.ppf((np.arange(len(scaled)) + 0.5) / len(scaled))
            below.plot(normal, np.sort(scaled), ".", color=INK, markersize=3)
            below.axline((0, 0), (1, 1), color=ACCENT, linewidth=0.8)
        _name(above, index.name, "Fitted", "Residual, SD")
        _name(below, "", "Normal quantile", "Residual, SD")
    return _finish(figure)


def densities(cohort: Cohort, contrast: Contrast) -> str:
    """Every condition on the discriminant of one contrast, as in Choi and Gutierrez-Osuna's Parzen plot."""
    sets = list(feature_sets(cohort, REFERENCE).items())[:4]
    figure, panels = _panels(1, len(sets), 2.6)
    for axes, (name, indices) in zip(panels, sets, strict=False):
        features = np.column_stack([index.arms[REFERENCE] for index in indices])
        whole = np.isfinite(features).all(axis=1)
        with contextlib.suppress(SknaError):  # listed under Left out
            training = contrast.rows(*features.T)[whole]
            scores = project(features[whole], contrast.task[whole], training[None])[0]
            scores /= scores.std() or 1
            grid = np.linspace(scores.min() - 1, scores.max() + 1, 300)
            for level, condition in enumerate(cohort.conditions.levels):
                if varies(own := scores[cohort.conditions.codes[whole] == level]):
                    axes.plot(grid, stats.gaussian_kde(own)(grid), color=f"C{level}", label=f" {_short(condition)}")
        _name(axes, name, "Fisher's discriminant, SD", "Density")
    return _finish(figure)


def _panels(rows: int, columns: int, height_in: float) -> tuple[Figure, list[Axes]]:
    figure = Figure(figsize=(min(_WIDTH_IN, 1.5 + 3 * max(columns, 1)), height_in), layout="constrained")
    return figure, list(figure.subplots(rows, max(columns, 1), squeeze=False).flat)


def _colour(cohort: Cohort, arm: str) -> str:
    return _COLOURS[cohort.arms.index(arm) % len(_COLOURS)]


def _short(text: str) -> str:
    return textwrap.fill("".join(filter(str.isprintable, text))[:56], 28)


def _name(axes: Axes, title: str, x: str, y: str) -> None:
    axes.set_title(_short(title), fontsize=10, parse_math=False)
    axes.set_xlabel(x, fontsize=9)
    axes.set_ylabel(y if axes.get_subplotspec().is_first_col() else "", fontsize=9)  # type: ignore[union-attr]
    axes.tick_params(labelsize=8)
    axes.spines[["top", "right"]].set_visible(False)


def _finish(figure: Figure) -> str:
    if not any(len(np.atleast_1d(line.get_xdata())) != 2 for axes in figure.axes for line in axes.lines):
        return ""  # only guide lines
    named = {
        label: handle for axes in figure.axes for handle, label in zip(*axes.get_legend_handles_labels(), strict=True)
    }
    if named:
        legend = figure.legend(named.values(), named, loc="outside upper center", ncols=6, frameon=False, fontsize=9)
        for text in legend.get_texts():
            text.set_parse_math(False)
    return as_address(figure)
