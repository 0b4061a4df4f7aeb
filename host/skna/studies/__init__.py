"""Many recordings: would a wearable at a low rate reach the same conclusions?

A manifest names the segments. Each file is measured in several arms, and statistics by subject give each arm its
verdicts.
"""

from typing import TYPE_CHECKING

from skna._faces import lazy_face

if TYPE_CHECKING:
    from skna.studies.answer import find_answer
    from skna.studies.classification import feature_sets, find_classification
    from skna.studies.cohort import REFERENCE, Cohort, CohortIndex, Contrast, arrange
    from skna.studies.effects import direction, find_effects, find_pain
    from skna.studies.example import Example, write_example
    from skna.studies.manifest import read_manifest
    from skna.studies.pipeline import Summary, run_study
    from skna.studies.results import Results, Row
    from skna.studies.subgroups import find_subgroups
    from skna.studies.sweep import find_sweep
else:
    __getattr__, __dir__ = lazy_face(__name__)

__all__ = [
    "REFERENCE",
    "Cohort",
    "CohortIndex",
    "Contrast",
    "Example",
    "Results",
    "Row",
    "Summary",
    "arrange",
    "direction",
    "feature_sets",
    "find_answer",
    "find_classification",
    "find_effects",
    "find_pain",
    "find_subgroups",
    "find_sweep",
    "read_manifest",
    "run_study",
    "write_example",
]
