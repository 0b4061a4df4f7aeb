import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import antropy
import numpy as np
import pytest

import skna
from skna.nerve.complexity import SWEEP_M, SWEEP_R, approximate_entropy, entropy_sweep, katz_fd, sample_entropy
from support import noise, tone

ENTROPIES = [sample_entropy, approximate_entropy]
SIGNALS = {
    "envelope": lambda n: skna.iskna(noise(1, 20, 4000), 4000)[:n],
    "noise": lambda n: noise(1, n, 1),
    "steps": lambda n: np.rint(noise(3, n, 1)),
    "outlier": lambda n: np.r_[noise(1, n - 1, 1), 1e4],  # nearly every pair matches
}


def assert_equal_to_antropy(x, m, **tolerance):
    assert sample_entropy(x, m, **tolerance) == pytest.approx(antropy.sample_entropy(x, m, **tolerance), abs=1e-12)
    assert approximate_entropy(x, m, **tolerance) == pytest.approx(antropy.app_entropy(x, m, **tolerance), abs=1e-12)


def run_python(code, **environment):
    kept = {name: value for name, value in os.environ.items() if not name.startswith("NUMBA_")}
    done = subprocess.run([sys.executable, "-c", code], env=kept | environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout.strip()


@pytest.mark.parametrize("name", SIGNALS)
@pytest.mark.parametrize("m", [2, 3])
@pytest.mark.parametrize("n", [700, 1023, 1024, 1025, 2050, 5300])  # a block is 1024 templates
def test_entropies_equal_antropy(name, m, n):
    assert_equal_to_antropy(SIGNALS[name](n), m)


@pytest.mark.slow
def test_sample_entropy_equals_antropy_on_an_envelope_of_20_seconds():
    x = SIGNALS["envelope"](80_000)
    assert sample_entropy(x) == pytest.approx(antropy.sample_entropy(x), abs=1e-12)


def test_the_longest_templates_equal_antropy():
    assert_equal_to_antropy(SIGNALS["envelope"](3000), 10)


@pytest.mark.parametrize("n", [4999, 5000])  # where antropy's sample entropy changes from < to <=
@pytest.mark.parametrize("step", [1.0, 0.1])  # differences of tenths round to either side of 0.2
def test_ties_fall_as_in_antropy(n, step):
    x = SIGNALS["steps"](n) * step
    assert_equal_to_antropy(x, 2, tolerance=2 * step)
    assert abs(sample_entropy(x, tolerance=1.99 * step) - sample_entropy(x, tolerance=2.01 * step)) > 0.1


def test_throws_of_a_biased_die_have_their_closed_form():
    x = np.random.default_rng(0).choice(3, 300_000, p=[0.5, 0.25, 0.25])  # more pairs match than 32 bits hold
    for found in entropy_sweep(x, [1, 2], [0.2]):
        assert (found.approximate, found.sample) == pytest.approx((1.5 * np.log(2), -np.log(0.375)), abs=0.003)


def test_an_absolute_tolerance_gives_the_known_value_for_a_cosine():
    assert sample_entropy(np.cos(np.linspace(0, 30, 100)), tolerance=0.2) == pytest.approx(0.276723, abs=5e-7)


def test_the_sweep_equals_antropy_even_where_ties_part_the_two_entropies():
    x = np.random.default_rng(0).permutation(np.repeat([-7.0, -1, 1, 7], 200))  # SD 5, so r = 0.4 is a tie
    for signal, rs in ((x, (0.4, 0.2)), (SIGNALS["envelope"](3000), SWEEP_R)):
        sweep = entropy_sweep(signal, SWEEP_M, rs)
        assert [(found.m, found.r) for found in sweep] == [(m, r) for m in (2, 3) for r in rs]
        for found in sweep:
            given = signal, found.m, float(found.r * signal.std())
            expected = antropy.app_entropy(*given), antropy.sample_entropy(*given)
            assert (found.approximate, found.sample) == pytest.approx(expected, abs=1e-12)


def test_lists_integers_and_views_give_the_same_result():
    x = SIGNALS["steps"](600)
    for same in (x.tolist(), x.astype(np.int8), np.repeat(x, 2)[::2], np.frombuffer(x.tobytes())):
        assert sample_entropy(same) == sample_entropy(x)


@pytest.mark.parametrize("measure", [*ENTROPIES, katz_fd, skna.hjorth])
def test_a_constant_gives_nan_with_a_reason(measure):
    with pytest.warns(skna.SknaWarning, match="constant") as caught:
        assert np.isnan(measure(np.full(50, 0.1))).all()
    assert caught[0].filename == __file__


@pytest.mark.parametrize(("x", "length"), [([1, 5, 2, 9, 4, 7], 2), ([1, 2, 9, 1, 2, 5], 3)])
def test_no_match_gives_nan_with_a_reason(x, length):
    with pytest.warns(skna.SknaWarning, match=f"No two templates of {length} samples"):
        assert np.isnan(sample_entropy(x))
    (found,) = entropy_sweep(x, [2], [0.2])
    assert re.search("No two templates", found.why_not)
    assert np.isnan(found.sample)
    assert found.approximate == pytest.approx(antropy.app_entropy(np.array(x, float)))


@pytest.mark.parametrize("entropy", ENTROPIES)
@pytest.mark.parametrize(
    ("x", "options", "message"),
    [
        (np.r_[1, 2, np.nan, 3, 4], {}, "NaN.*sample 2"),
        (np.r_[1, -np.inf, 2, 3, 4], {}, "infinite.*sample 1"),
        (np.ma.masked_greater(np.arange(9.0), 7), {}, "NaN"),
        (np.ones((9, 2)), {}, "one channel"),
        (np.ones(0), {}, "empty"),
        ([1, 2, 3], {}, "too short"),
        (np.zeros(2_000_001), {}, "limit is 2,000,000"),
        (np.arange(9) * 1e-200, {}, "Scale the signal"),
        (range(99), {"m": 0}, "from 1 to 10"),
        (range(99), {"m": 2.5}, "whole number"),
        (range(99), {"r": 0}, "r = 0"),
        (range(99), {"tolerance": np.nan}, "tolerance = nan"),
    ],
)
def test_bad_input_is_named(entropy, x, options, message):
    with pytest.raises(skna.SknaError, match=message):
        entropy(x, **options)


def test_katz_equals_antropy_and_is_one_for_a_line():
    for make in SIGNALS.values():
        assert katz_fd(make(5000)) == pytest.approx(antropy.katz_fd(make(5000)), rel=1e-12)
    assert katz_fd(np.arange(50)) == pytest.approx(1)


def test_katz_of_a_zigzag_is_nan_with_a_reason():
    with pytest.warns(skna.SknaWarning, match="one mean step"):
        assert np.isnan(katz_fd([0.1, 0.4] * 25))


def test_hjorth_equals_antropy_and_the_closed_form():
    x = skna.iskna(noise(1, 10, 1000), 1000)
    assert skna.hjorth(x) == pytest.approx(antropy.hjorth_params(x), rel=1e-12)
    assert skna.hjorth(tone(5, 1, 100, 1000)) == pytest.approx((2 * np.sin(np.pi * 5 / 1000), 1), rel=1e-4)


def test_hjorth_does_not_load_numba():
    assert run_python("import sys, skna; skna.hjorth([1, 3, 2, 5]); print('numba' in sys.modules)") == "False"


@pytest.mark.slow
def test_entropy_works_where_no_cache_can_be_written(tmp_path):
    copy = shutil.copytree(Path(skna.__file__).parent, tmp_path / "skna", ignore=shutil.ignore_patterns("__pycache__"))
    blocked = copy / "nerve" / "__pycache__"
    blocked.touch()  # a file where each folder should be: permissions would not stop root
    code = "import skna.nerve.complexity as c; print(c.__file__); print(c.sample_entropy([1, 2, 1, 2, 1, 2, 3]))"
    output = run_python(code, PYTHONPATH=str(tmp_path), HOME=str(blocked), XDG_CACHE_HOME=str(blocked))
    origin, value = output.splitlines()
    assert Path(origin).parent == blocked.parent
    assert float(value) == pytest.approx(np.log(2))


def test_a_line_with_rounded_steps_has_no_hjorth_complexity():
    with pytest.warns(skna.SknaWarning, match="straight line"):
        assert np.isnan(skna.hjorth(np.arange(100) * 0.1)[1])


def test_a_channel_in_place_of_its_samples_gets_the_remedy():
    with pytest.raises(skna.SknaError, match=r"\.samples"):
        skna.hjorth(skna.Signal("ecg", 1000, "uV", np.arange(9.0)))
