"""Does an open verdict get settled by as many more subjects as the study asks for?

Each simulated pilot with an open verdict is enlarged by that number, from the same population, and judged again.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
from scipy import special
from threadpoolctl import threadpool_limits

from skna.stats import MOST_MORE_SUBJECTS, Judgement, judge_loss, measure_loss, more_subjects, more_subjects_if_no_loss

PILOTS, MARGIN = 300, 0.05
CORRELATION = 0.9  # of an arm's noise with the reference's
SETTLED = (Judgement.HOLDS, Judgement.WORSE)


def population(rng: np.random.Generator, count: int, auc: float, loss: float) -> list[np.ndarray]:
    """As `judge_loss` takes it. Each has one segment of either kind, and half the variance is between subjects."""
    subjects, task = np.repeat(np.arange(count), 2), np.tile([False, True], count)
    one, other = ((rng.normal(size=count)[subjects] + rng.normal(size=2 * count)) / math.sqrt(2) for _ in range(2))
    arm = CORRELATION * one + math.sqrt(1 - CORRELATION**2) * other
    shifts = math.sqrt(2) * special.ndtri([auc - loss, auc])
    return [arm + shifts[0] * task, one + shifts[1] * task, task, subjects]


def follow(rng: np.random.Generator, pilot: int, auc: float, loss: float, rule: Callable[..., int]) -> tuple[int, str]:
    """How many were added, and the last verdict. None are added to a pilot that is not open, or is hopeless."""
    everyone = population(rng, pilot + MOST_MORE_SUBJECTS, auc, loss)

    def first(count: int) -> list[Any]:
        return [column[: 2 * count] for column in everyone]

    def verdict(count: int) -> str:
        arm, reference, task, subjects = first(count)
        return judge_loss(arm, reference, task, subjects, MARGIN).verdict

    if (found := verdict(pilot)) != Judgement.TOO_FEW:
        return 0, found
    more = rule(measure_loss(*first(pilot)), MARGIN)
    return (0, found) if more == MOST_MORE_SUBJECTS else (more, verdict(pilot + more))


def measure(rng: np.random.Generator, pilot: int, auc: float) -> dict[str, float]:
    def pilots(loss: Callable[[], float], rule: Callable[..., int], enlarged: bool = True) -> pd.DataFrame:
        rows: list[tuple[int, str]] = []
        while sum(bool(more) or not enlarged for more, _ in rows) < PILOTS:
            rows.append(follow(rng, pilot, auc, loss(), rule))
        return pd.DataFrame(rows, columns=["more", "verdict"])

    unknown = pilots(lambda: max(rng.uniform(-0.075, 0.15), 0), more_subjects)
    hopeless = ((unknown.more == 0) & (unknown.verdict == Judgement.TOO_FEW)).sum()
    unknown = unknown[unknown.more > 0]
    faultless = pilots(lambda: 0, more_subjects_if_no_loss).query("more > 0")
    at_the_margin = pilots(lambda: MARGIN, more_subjects, enlarged=False)
    return {
        "any loss: median asked": unknown.more.median(),
        "any loss: % settled (80)": 100 * unknown.verdict.isin(SETTLED).mean(),
        "any loss: % given no number": 100 * hopeless / (hopeless + PILOTS),
        "no loss: median asked": faultless.more.median(),
        "no loss: % hold (80)": 100 * (faultless.verdict == Judgement.HOLDS).mean(),
        "loss at the margin: % hold at either look": 100 * (at_the_margin.verdict == Judgement.HOLDS).mean(),
    }


def main() -> None:
    rng = np.random.default_rng(0)
    found = {f"{pilot} at AUC {auc}": measure(rng, pilot, auc) for auc in (0.85, 0.97) for pilot in (6, 12, 24)}
    print(f"{PILOTS} pilots for each figure (target)\n{pd.DataFrame(found).round().to_string()}")


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
