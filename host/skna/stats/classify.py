"""Choi and Gutierrez-Osuna's classifier: the 7 nearest neighbours along Fisher's discriminant."""

from dataclasses import dataclass

import numpy as np

from skna.core import Floats, SknaError
from skna.stats.basics import Bools, Ints, renumber

NEIGHBOURS = 7
REPEATS = 1000
# Their section 6.2: 5 of 38 experiments, or 50 of 266 samples, are held out.
GROUP_SHARE, SAMPLE_SHARE = 5 / 38, 50 / 266
_MOST_DISTANCES = 2_000_000  # at a time


@dataclass(frozen=True)
class Accuracies:
    """Only the first tests on new people. The other two are the paper's."""

    accuracy_by_subject: float
    accuracy_by_experiment: float  # one subject in one condition
    accuracy_by_sample: float


def cross_validate(features: Floats, positive: Bools, subjects: Ints, seed: int) -> Accuracies:
    def holding_out(groups: Ints, share: float) -> float:
        return split_accuracy(features, positive, draw_splits(groups, share, seed))

    return Accuracies(
        holding_out(subjects, GROUP_SHARE),
        holding_out(2 * subjects + positive, GROUP_SHARE),
        holding_out(np.arange(len(subjects)), SAMPLE_SHARE),
    )


def project(features: Floats, positive: Bools, training: Bools) -> Floats:
    """Every segment on the discriminant of each row of `training`, with the positive class higher."""
    spread = features.std(axis=0)
    x = (features - features.mean(axis=0)) / np.where(spread > 0, spread, 1)  # the discriminant is blind to scale
    width = x.shape[1]
    scatter = (training @ (x[:, :, None] * x[:, None, :]).reshape(len(x), -1)).reshape(-1, width, width)
    means = []
    for members in (training & ~positive, training & positive):
        size = members.sum(axis=1)[:, None]
        means.append(mean := members @ x / size)
        scatter -= size[:, :, None] * mean[:, :, None] * mean[:, None, :]
    # The ridge keeps a constant or repeated feature from making the scatter singular.
    return np.linalg.solve(scatter + 1e-9 * len(x) * np.eye(width), (means[1] - means[0])[:, :, None])[:, :, 0] @ x.T


def draw_splits(groups: Ints, share: float, seed: int) -> Bools:
    """A row for each repeat, true for the segments held out. A group is held out whole."""
    groups = renumber(groups)
    count = int(groups.max()) + 1
    places = np.random.default_rng(seed).permuted(np.tile(np.arange(count), (REPEATS, 1)), axis=1)
    return (places < max(1, round(share * count)))[:, groups]


def split_accuracy(features: Floats, positive: Bools, held_out: Bools) -> float:
    """The share of held-out segments classed correctly, over all the splits."""
    if min((~held_out & which).sum(axis=1).min() for which in (positive, ~positive)) <= NEIGHBOURS // 2:
        raise SknaError(f"a split leaves a class too few segments to win a vote of {NEIGHBOURS}")
    most, correct = int(held_out.sum(axis=1).max()), 0
    step = max(1, _MOST_DISTANCES // (most * len(positive)))
    for start in range(0, len(held_out), step):
        out = held_out[start : start + step]
        scores = project(features, positive, ~out)
        tested = np.argsort(~out, axis=1, kind="stable")[:, :most]  # padded with training segments, masked below
        distances = np.abs(np.take_along_axis(scores, tested, 1)[:, :, None] - np.where(out, np.inf, scores)[:, None])
        votes = positive[np.argpartition(distances, NEIGHBOURS - 1, axis=2)[:, :, :NEIGHBOURS]].sum(axis=2)
        correct += int(np.sum(((votes > NEIGHBOURS // 2) == positive[tested]) & np.take_along_axis(out, tested, 1)))
    return correct / int(held_out.sum())
