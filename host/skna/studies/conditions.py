"""What else differs between the conditions: heart rate, muscle, hum and motion can all pass for nerve activity."""

import math

import numpy as np
import pandas as pd

from skna.studies.cohort import REFERENCE, Cohort
from skna.studies.results import Results

_COLUMNS = {
    "heart_rate_bpm": "heart_heart_rate_bpm",
    "muscle_level": "muscle_level",
    "muscle_share": "muscle_share",
    "line_share": "tvskna1_line_share",
    "motion_share": "motion_share",
}


def describe_conditions(cohort: Cohort, indices: pd.DataFrame, results: Results) -> None:
    """Means of subjects' means in the reference. What was not checked is NaN."""
    reference = indices[(indices["arm"] == REFERENCE) & indices["index"].isin(_COLUMNS.values())]
    means = reference.groupby(["condition", "index", "subject"], observed=True)["value"].mean()
    overall = means.groupby(["condition", "index"], observed=True).mean()
    for level, condition in enumerate(cohort.conditions.levels):
        subjects = len(np.unique(cohort.subjects[cohort.conditions.codes == level]))
        found = {column: float(overall.get((condition, name), math.nan)) for column, name in _COLUMNS.items()}
        results.add("conditions", {"condition": condition, "subjects": subjects}, found)
