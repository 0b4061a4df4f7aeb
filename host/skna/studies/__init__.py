"""Many recordings: would a wearable at a low rate reach the same conclusions?

A manifest names the segments. Each file is measured in several arms, and statistics by subject give each arm its
verdicts.
"""

from typing import TYPE_CHECKING

from skna._faces import lazy_face

if TYPE_CHECKING:
    from skna.studies.classification import feature_sets
    from skna.studies.cohort import LEADING_INDICES, REFERENCE, Cohort, CohortIndex, Contrast
    from skna.studies.effects import direction
    from skna.studies.example import Example, write_example
    from skna.studies.folder import MADE_MANIFEST, manifest_of
    from skna.studies.manifest import read_manifest
    from skna.studies.pipeline import StudyPlan
    from skna.studies.results import Row
    from skna.studies.statistics import StudyOptions
    from skna.studies.study import STUDY_TABLES, Study
else:
    __getattr__, __dir__ = lazy_face(__name__)

__all__ = [
    "LEADING_INDICES",
    "MADE_MANIFEST",
    "REFERENCE",
    "STUDY_TABLES",
    "Cohort",
    "CohortIndex",
    "Contrast",
    "Example",
    "Row",
    "Study",
    "StudyOptions",
    "StudyPlan",
    "direction",
    "feature_sets",
    "manifest_of",
    "read_manifest",
    "write_example",
]
