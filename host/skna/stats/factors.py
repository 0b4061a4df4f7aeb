"""Tests of factors in a mixed model: omnibus, Tukey's pairs, and crossed factors."""

import functools
import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import special

from skna.core import Floats, SknaError
from skna.stats import mixed
from skna.stats.basics import Ints, renumber, t_test_p


@dataclass(frozen=True)
class Pair:
    first: int
    second: int
    contrast: mixed.ModelContrast  # the second level less the first
    p_tukey: float


@dataclass(frozen=True)
class OneWay:
    model: mixed.Model
    omnibus: mixed.FTest
    pairs: list[Pair]
    covariates: list[mixed.FTest]


@dataclass(frozen=True)
class Crossed:
    model: mixed.Model  # its coefficients are the cells' means, the last factor running fastest
    terms: dict[tuple[int, ...], mixed.FTest]  # by the factors in each


def indicators(levels: Ints) -> Floats:
    """A column for each level that occurs."""
    return (levels[:, None] == np.unique(levels)).astype(float)


def one_way(values: Floats, levels: Ints, subjects: Ints, covariates: Sequence[Floats] = ()) -> OneWay:
    """Each covariate is a block of columns, without an intercept."""
    present = np.unique(levels).tolist()
    if len(present) < 2:
        raise SknaError("there are values in fewer than two groups")
    design = np.column_stack([indicators(levels), *covariates])
    model, unit = mixed.fit(values, design, subjects), np.eye(design.shape[1])
    pairs = []
    for i, j in itertools.combinations(range(len(present)), 2):
        contrast = model.contrast(unit[j] - unit[i])
        p = tukey_p(contrast.estimate / contrast.standard_error, len(present), contrast.df)
        pairs.append(Pair(present[i], present[j], contrast, p))
    edges = np.cumsum([len(present), *(block.shape[1] for block in covariates)])
    blocks = [model.test(unit[start:end]) for start, end in itertools.pairwise(edges)]
    return OneWay(model, model.test(unit[1 : len(present)] - unit[0]), pairs, blocks)


def crossed(values: Floats, factors: Sequence[Ints], subjects: Ints) -> Crossed:
    """Type III tests of every main effect and interaction. A factor with one level has none."""
    codes = [renumber(factor) for factor in factors]
    shape = [int(each.max()) + 1 for each in codes]
    design = indicators(np.ravel_multi_index(tuple(codes), shape))
    if design.shape[1] < math.prod(shape):
        raise SknaError("some combinations of the factors have no value")
    model, terms = mixed.fit(values, design, subjects), {}
    varied = [k for k, size in enumerate(shape) if size > 1]
    for order in range(1, len(varied) + 1):
        for term in itertools.combinations(varied, order):
            parts = [np.diff(np.eye(n), axis=0) if k in term else np.full((1, n), 1 / n) for k, n in enumerate(shape)]
            terms[term] = model.test(functools.reduce(np.kron, parts))
    return Crossed(model, terms)


def tukey_p(t: float, levels: int, df: float) -> float:
    """The studentised range's tail by the trapezoid rule, since SciPy's adaptive one takes too long for a study."""
    single = t_test_p(t, df)
    if levels == 2:
        return single
    least, most = 2 * special.gammaincinv(df / 2, 1e-18), special.chdtri(df, 1e-18)
    log_chi2 = np.linspace(math.log(least), math.log(most), 200)
    log_density = df / 2 * log_chi2 - np.exp(log_chi2) / 2
    weights = np.exp(log_density - log_density.max())
    ranges = abs(t) * np.sqrt(2 * np.exp(log_chi2) / df)
    z = np.linspace(-8, 12, 61)  # the largest of the normal means
    below = special.ndtr(z)
    beyond = below ** (levels - 1) - (below - special.ndtr(z - ranges[:, None])) ** (levels - 1)
    tails = levels * beyond @ np.exp(-(z**2) / 2) * (z[1] - z[0]) / math.sqrt(2 * math.pi)
    # The unadjusted and Bonferroni's p bound it, also where the sum has lost its digits.
    return float(np.clip(weights @ tails / weights.sum(), single, min(1, math.comb(levels, 2) * single)))
