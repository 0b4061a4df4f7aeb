"""A whole study: from a checked manifest to its tables."""

import hashlib
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from importlib import metadata
from pathlib import Path

from skna.analysis import Settings
from skna.studies import cache, costs, runner, tidy_table
from skna.studies.manifest import Manifest
from skna.studies.remarks import finding_rows
from skna.studies.scaling import normalize
from skna.studies.statistics import StudyOptions, compute_statistics
from skna.studies.study import Study


@dataclass(frozen=True)
class StudyPlan:
    """All of a study that can be checked before any work."""

    manifest: Manifest
    settings: Settings
    options: StudyOptions
    tasks: list[runner.Task]

    @classmethod
    def of(cls, manifest: Manifest, settings: Settings, options: StudyOptions, arms: Sequence[str]) -> "StudyPlan":
        control = manifest.control(options.control)
        options = replace(options, control=control, synthetic=options.synthetic or manifest.synthetic)
        return cls(manifest, settings, options, runner.plan(manifest, control, settings, arms, options.seed))

    def run(
        self,
        cache_folder: Path | None,
        workers: int | None,
        scheduler: str | None,
        progress: Callable[[float], None],
        cpu_cost: costs.CpuCost,
    ) -> Study:
        """`progress` gets the share of the files that was just done."""
        tasks = self.tasks
        runner.run(tasks, cache_folder, workers, scheduler, lambda count: progress(count / len(tasks)))
        table, problems = tidy_table.tabulate(self.manifest, tasks)
        findings = finding_rows(tasks)
        simulated = any(row["code"] == "simulated" for row in findings)
        options = replace(self.options, synthetic=self.options.synthetic or simulated)
        scaling = normalize(table, self.manifest.rows, options.normalize, str(options.control))
        cohort, tables = compute_statistics(table, options, tidy_table.usual_bands_hz(tasks), scaling)
        return Study(
            self.manifest.name,
            table,
            cohort,
            tables | {"findings": findings},
            costs.facts(set(table["arm"]), tidy_table.reference_rate_hz(tasks), cpu_cost),
            options,
            self._provenance(),
            [*self.manifest.problems, *problems, *scaling.problems],
            files=len(tasks),
            cached=sum(task.cached for task in tasks),
            failed=[str(task.job.file) for task in tasks if task.outcome.failure],
            scaling=scaling.remark,
        )

    def _provenance(self) -> dict[str, str]:
        contents = " ".join(task.content for task in self.tasks).encode()
        return {
            "manifest": self.manifest.name,
            "manifest sha256": self.manifest.digest,
            "recordings digest": hashlib.sha256(contents).hexdigest(),
            "skna": metadata.version("skna-wearable"),
            "code digest": cache.code_digest(),
        } | {name: "default" if value is None else str(value) for name, value in vars(self.settings).items()}
