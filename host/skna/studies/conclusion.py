"""A study's answer in plain sentences, for its primary index."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from skna.stats import MOST_MORE_SUBJECTS, SETTLING_CHANCE, Judgement
from skna.studies.cohort import REFERENCE, Cohort
from skna.studies.primary import Primary
from skna.studies.results import Row

_RATES = {"1 kHz": 1000, "500 Hz": 500}
_ANSWERS = {
    Judgement.HOLDS: "suffices",
    Judgement.WORSE: "does not suffice",
    Judgement.CONFOUNDED: "confounded",
    Judgement.TOO_FEW: "undecided",
    Judgement.NO_EFFECT: "no clear effect to keep",
}


@dataclass(frozen=True)
class RateAnswer:
    rate: str
    arm: str  # the board's, or else the ideal one
    verdict: str  # empty if the arm gave no value
    answer: str  # the verdict in everyday words
    confounded_by: str
    more_subjects: int | None
    text: str


@dataclass(frozen=True)
class TaskAnswer:
    task: str  # with the channel, where channels are kept apart
    index: str
    contrast: str
    effect: str  # in the reference
    confounded_by: str  # likewise
    reason: str
    rates: list[RateAnswer]


@dataclass(frozen=True)
class Conclusion:
    primary_index: str
    is_default: bool
    sentences: list[str]  # the answer
    basis: list[str]  # what it is of, and what its words mean
    tasks: list[TaskAnswer]

    @property
    def text(self) -> str:
        return "\n".join([*self.sentences, " ".join(self.basis)])


def conclude(
    cohort: Cohort,
    primary: Primary,
    tables: dict[str, list[Row]],
    margin: float,
    reference_hz: float,
    remarks: Sequence[str],
) -> Conclusion:
    arms = {rate: arm for rate, rate_hz in _RATES.items() if (arm := _arm_for(rate_hz, cohort.arms))}
    tasks = [
        _answer_task(task + name.removeprefix(primary.name), name, contrast.name, cohort, arms, tables)
        for name in primary.members
        for task, contrast in zip(cohort.conditions.levels[1:], cohort.contrasts, strict=True)
    ]
    if not tasks:
        sentences = ["There is no conclusion: no index has values in two conditions."]
    elif arms:
        sentences = [*(_of_rate(rate, arm, tasks) for rate, arm in arms.items()), *_of_the_unjudged(tasks)]
    else:
        sentences = [*map(_of_effect, tasks), "No lower rate was tried: that takes raw samples, and another arm."]
    basis = [primary.introduction] * bool(tasks)
    if arms:
        own = f"{reference_hz:.4g} Hz" if 0 < reference_hz < 1e4 else "their own rate"
        basis.append(
            f"A rate suffices if, with 95 % confidence, it loses under {margin:g} of the AUC that the recordings have "
            f"at {own}. The AUC is the chance that a task segment and a control segment are ranked rightly."
        )
    return Conclusion(primary.name, primary.is_default, sentences, [*basis, *remarks], tasks)


def _arm_for(rate_hz: int, arms: Sequence[str]) -> str:
    return next((arm for arm in (f"board-{rate_hz}", f"ideal-{rate_hz}") if arm in arms), "")


def _answer_task(
    task: str, index: str, contrast: str, cohort: Cohort, arms: dict[str, str], tables: dict[str, list[Row]]
) -> TaskAnswer:
    effects, verdicts = (
        {row["arm"]: row for row in tables[name] if (row["index"], row["contrast"]) == (index, contrast)}
        for name in ("effects", "verdicts")
    )
    rates = [_answer_rate(rate, arm, verdicts) for rate, arm in arms.items()]
    if effect := effects.get(REFERENCE):
        text = _effect_text(effect, cohort.conditions.levels[0])
        return TaskAnswer(task, index, contrast, text, effect["confounded_by"], effect["confounded"], rates)
    return TaskAnswer(task, index, contrast, "The task or the control has no value of the index.", "", "", rates)


def _effect_text(effect: Row, control: str) -> str:
    way = "higher" if effect["direction"] > 0 else "lower"
    who = f"in {effect[way]} of {effect['paired_subjects']} subjects" if effect["paired_subjects"] else "on the whole"
    said = f"The index is {way} than in {control} {who}, with an AUC of {effect['auc']:.2f}"
    if math.isnan(effect["auc_low"]):
        return f"{said}. They are too few to rule out chance, or to check for confounds."
    doubt = ", which may be chance" if effect["auc_low"] <= 0.5 else ""
    return f"{said} ({effect['auc_low']:.2f} to {effect['auc_high']:.2f}){doubt}."


def _answer_rate(rate: str, arm: str, verdicts: dict[str, Row]) -> RateAnswer:
    if arm not in verdicts:
        return RateAnswer(rate, arm, "", "no value", "", None, "This rate or the recordings lack the index.")
    row, ideal = verdicts[arm], verdicts.get(arm.replace("board", "ideal"))
    more = None if math.isnan(row["more_subjects"]) else int(row["more_subjects"])
    text = row["reason"] or f"The AUC is {row['auc']:.2f}, against {row['reference_auc']:.2f}."
    if row["verdict"] == Judgement.WORSE and ideal and ideal["verdict"] == Judgement.HOLDS:
        text += " Ideal resampling holds, so the loss is the board's own, and not the rate's."
    if row["verdict"] == Judgement.TOO_FEW:
        text += " " + _what_would_settle(row, more)
    return RateAnswer(rate, arm, row["verdict"], _ANSWERS[row["verdict"]], row["confounded_by"], more, text)


def _what_would_settle(row: Row, more: int | None) -> str:
    if more is None and math.isnan(row["low"]):
        return "A verdict takes 5 subjects in each condition, and so does an estimate of how many would settle it."
    if more is None:
        return f"This rate lacks {row['segments_lost']} segments, and more subjects will not make up for them."
    text = f"About {_subjects(more)} would settle it, with a chance of {SETTLING_CHANCE:.0%}."
    if more >= MOST_MORE_SUBJECTS:
        text = f"The loss may be so near the margin that {more} more subjects would not settle it."
    if (if_no_loss := row["more_subjects_if_no_loss"]) < more:
        text += f" If this rate in truth loses nothing, about {if_no_loss:.0f} would do."
    return text


def _subjects(more: int) -> str:
    return f"{more} more subject{'s' * (more > 1)}"


def _of_rate(rate: str, arm: str, tasks: Sequence[TaskAnswer]) -> str:
    own = [(task.task, answer) for task in tasks for answer in task.rates if answer.rate == rate]

    def having(verdict: str) -> str:
        return _listed([task for task, answer in own if answer.verdict == verdict])

    still_open = [task + _needing(answer) for task, answer in own if answer.verdict == Judgement.TOO_FEW]
    clauses = {
        "suffices for": having(Judgement.HOLDS),
        "does not suffice for": having(Judgement.WORSE),
        "is undecided for": _listed(still_open),
        "gives nothing to compare for": having(""),
    }
    said = [f"{verb} {names}" for verb, names in clauses.items() if names]
    subject = f"A board at {rate}" if arm.startswith("board") else f"Ideal resampling to {rate}"
    return f"{subject} {'. It '.join(said) or 'cannot be judged'}."


def _needing(answer: RateAnswer) -> str:
    if answer.more_subjects is None:
        return ""
    if answer.more_subjects >= MOST_MORE_SUBJECTS:
        return f" (even {answer.more_subjects} more subjects may not settle it)"
    return f" (about {_subjects(answer.more_subjects)} would settle it)"


def _of_the_unjudged(tasks: Sequence[TaskAnswer]) -> Iterator[str]:
    """The tasks that are confounded, or have no effect to keep."""
    for task in tasks:
        for cause in dict.fromkeys(answer.confounded_by for answer in task.rates if answer.confounded_by):
            rates = [answer.rate for answer in task.rates if answer.confounded_by == cause]
            where = f" at {_listed(rates)}" if len(rates) < len(task.rates) else ""
            yield f"The effect of {task.task} is confounded{where}: {cause} may have made it."
    if flat := [task.task for task in tasks if any(answer.verdict == Judgement.NO_EFFECT for answer in task.rates)]:
        yield f"Even at the recordings' own rate, the index does not clearly tell {_listed(flat)} from the control."


def _of_effect(task: TaskAnswer) -> str:
    doubt = f" That is confounded. {task.reason[:1].upper()}{task.reason[1:]}." if task.reason else ""
    return f"For {task.task}, t{task.effect[1:]}{doubt}"


def _listed(names: Sequence[str]) -> str:
    return " and ".join(filter(None, [", ".join(names[:-1]), *names[-1:]]))
