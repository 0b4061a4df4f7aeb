"""Kong et al.'s model of the entropy sweep: condition × m × r."""

import itertools

import numpy as np

from skna.core import SknaError
from skna.stats import crossed
from skna.studies.cohort import REFERENCE, Cohort, CohortIndex, Grouping
from skna.studies.effects import add_fdr, auc_columns, direction
from skna.studies.results import Results


def find_sweep(cohort: Cohort, threshold: float, seed: int, results: Results) -> None:
    pain, tasks = cohort.pain_groups(threshold), range(1, len(cohort.conditions.levels))
    for grouping, compared in ((cohort.conditions, [(0, level) for level in tasks]), (pain, pain.pairs)):
        for index in cohort.indices if compared else ():
            for arm in index.sweep:
                with results.attempt(f"Model of {grouping.name} × m × r", {"index": index.name, "arm": arm}):
                    _sweep(cohort, grouping, compared, index, arm, seed, results)
    add_fdr(results.tables["sweep_contrasts"], "index", "arm", "model")


def _sweep(
    cohort: Cohort,
    grouping: Grouping,
    compared: list[tuple[int, int]],
    index: CohortIndex,
    arm: str,
    seed: int,
    results: Results,
) -> None:
    pairs = sorted(index.sweep[arm])
    grid = np.array([index.sweep[arm][pair] for pair in pairs])
    which, segment = np.nonzero(np.isfinite(grid) & (grouping.codes >= 0))
    levels = grouping.codes[segment]
    present = np.unique(levels).tolist()
    if len(present) < 2:
        raise SknaError("there are values in fewer than two groups")
    if len(np.unique(which)) < len(pairs):
        raise SknaError("some combinations of the factors have no value")
    m, r = (np.unique(each, return_inverse=True)[1][which] for each in zip(*pairs, strict=True))
    found = crossed(grid[which, segment], [levels, m, r], cohort.subjects[segment])
    where, names = {"index": index.name, "arm": arm, "model": grouping.name}, (grouping.name, "m", "r")
    for term, test in found.terms.items():
        results.add("sweep_model", where, {"term": " × ".join(names[k] for k in term)}, vars(test))
    cells = np.eye(len(found.model.coefficients)).reshape(len(present), len(pairs), -1)
    for (first, second), (k, pair) in itertools.product(compared, enumerate(pairs)):
        contrast = grouping.contrast(first, second)
        values = index.sweep.get(REFERENCE, {}).get(pair, grid[k])
        arms = CohortIndex(index.name, index.base, index.unit, {REFERENCE: values, arm: grid[k]}, {})
        with results.attempt("Contrast of the sweep", {"index": index.name, "contrast": contrast.name, "arm": arm}):
            auc = auc_columns(cohort, grid[k], contrast, direction(arms, arm, contrast), seed)
            effect = found.model.contrast(cells[present.index(second), k] - cells[present.index(first), k])
            results.add(
                "sweep_contrasts", where, {"contrast": contrast.name, "m": pair[0], "r": pair[1]}, vars(effect), auc
            )
