"""Paper 003's model of the entropy sweep: condition × m × r."""

import itertools

import numpy as np

from skna._errors import SknaError
from skna._stats import factors
from skna_tools.study.cohort import REFERENCE, Cohort, Index
from skna_tools.study.effects import add_fdr, auc_columns, direction
from skna_tools.study.results import Results


def find(cohort: Cohort, seed: int, results: Results) -> None:
    for index in cohort.indices if cohort.contrasts else ():
        for arm in index.sweep:
            with results.attempt("Model of condition × m × r", {"index": index.name, "arm": arm}):
                _sweep(cohort, index, arm, seed, results)
    add_fdr(results.tables["sweep_contrasts"], "index", "arm")


def _sweep(cohort: Cohort, index: Index, arm: str, seed: int, results: Results) -> None:
    pairs = sorted(index.sweep[arm])
    grid = np.array([index.sweep[arm][pair] for pair in pairs])
    which, segment = np.nonzero(np.isfinite(grid))
    m, r = (np.unique(each, return_inverse=True)[1][which] for each in zip(*pairs, strict=True))
    levels = cohort.conditions.codes[segment]
    found = factors.crossed(grid[which, segment], [levels, m, r], cohort.subjects[segment])
    where = {"index": index.name, "arm": arm}
    for term, test in found.terms.items():
        results.add("sweep_model", where, {"term": " × ".join(("condition", "m", "r")[k] for k in term)}, vars(test))
    present = np.unique(levels).tolist()
    if present[0] != 0:
        raise SknaError("the control has no value")
    cells = np.eye(len(found.model.coefficients)).reshape(len(present), len(pairs), -1)
    for (place, level), (k, pair) in itertools.product(list(enumerate(present))[1:], enumerate(pairs)):
        contrast = cohort.conditions.contrast(0, level)
        values = index.sweep.get(REFERENCE, {}).get(pair, grid[k])
        arms = Index(index.name, index.base, index.unit, {REFERENCE: values, arm: grid[k]}, {})
        results.add(
            "sweep_contrasts",
            {**where, "contrast": contrast.name, "m": pair[0], "r": pair[1]},
            vars(found.model.contrast(cells[place, k] - cells[0, k])),
            auc_columns(cohort, grid[k], contrast, direction(arms, arm, contrast), seed),
        )
