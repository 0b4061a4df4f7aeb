"""`skna.run`, `skna.validate` and `skna.Chain`, from Python."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import skna
import skna_coeffs
from skna.nerve import synthetic_ecg
from support import assert_equals_csv, recording


def in_pieces(chain, x, cuts):
    rows = [chain.process(piece) for piece in np.split(x, sorted(cuts), axis=-1)]
    return pd.concat([*rows, chain.finish()], ignore_index=True)


@pytest.mark.parametrize("rate", [None, 500])
def test_the_table_of_run_equals_the_commands_csv(cli, data, rate):
    flags = ["--channel", "vx", "--channel", 1, "--noise", *(["--rate", rate] if rate else [])]
    printed = cli("run", data / "ptb/s0010_re", "--out", "o.csv", *flags, "--json").json()
    table = skna.run(skna.read(data / "ptb/s0010_re"), rate, channel=["vx", 1], noise=True)
    assert_equals_csv(table, "o.csv")
    assert table.attrs.items() <= printed.items() and printed["rate_hz"] == (rate or 1000)


def test_a_fast_recording_runs_at_1_khz_unasked():
    assert skna.run(synthetic_ecg(2, 10_000).samples_uv, fs=10_000, unit="uV").attrs["rate_hz"] == 1000


@pytest.mark.slow
def test_the_chain_equals_run_on_all_of_ptb(data):
    leads = recording(data, "ptb")
    chain = skna.Chain(1000.0, [lead.name for lead in leads])
    rows = in_pieces(chain, np.array([lead.samples for lead in leads]), range(0, 38_400, 777))
    pd.testing.assert_frame_equal(rows, skna.run(data / "ptb/s0010_re"), check_exact=True)


@settings(max_examples=25)
@given(
    rate=st.sampled_from([1000, 500]),
    converter=st.sampled_from(["", "ADS1299"]),
    length=st.integers(1000, 3300),
    cuts=st.lists(st.integers(0, 300) | st.integers(0, 3300), max_size=12),
)
@pytest.mark.slow
def test_the_chain_gives_the_rows_of_run_however_its_input_is_cut(rate, converter, length, cuts):
    x = synthetic_ecg(7, rate).samples_uv[:length]
    whole = skna.run(skna.Signal("ch0", rate, "uV", x, converter=converter), rate)
    pd.testing.assert_frame_equal(in_pieces(skna.Chain(rate, converter=converter), x, cuts), whole, check_exact=True)


@pytest.mark.parametrize(("fs", "rate", "converter"), [(1600, 1000, ""), (512, 500, ""), (2000, 1000, "ADS1299")])
def test_the_chain_takes_another_amplifiers_rate_as_run_does(fs, rate, converter):
    x = synthetic_ecg(3, fs).samples_uv
    whole = skna.run(skna.Signal("ch0", fs, "uV", x, converter=converter), rate)
    rows = in_pieces(skna.Chain(rate, converter=converter, fs=fs), x, range(0, len(x), 137))
    pd.testing.assert_frame_equal(rows, whole, check_exact=True)


@pytest.mark.parametrize(
    ("rate", "converter", "most_s"), [(1000, None, 0.23), (500, None, 0.36), (500, "ADS1299", 0.1)]
)
def test_the_rows_are_no_further_behind_than_the_docs_say(rate, converter, most_s):
    chain = skna.Chain(rate, converter=converter)
    rows = np.cumsum([len(chain.process([value])) for value in synthetic_ecg(0.6, rate).samples_uv])
    behind_s = np.arange(1, len(rows) + 1) / rate - rows / 50
    assert most_s - 0.01 < behind_s.max() < most_s


def test_a_refused_call_changes_nothing():
    x = np.array([synthetic_ecg(2, 1000, seed).samples_uv for seed in (0, 1)])
    chain = skna.Chain("1000hz_240_480", 2)
    first = chain.process(x[:, :700])
    for bad, message in ((x[:, :9].T, "transpose"), (x[0], "a row for each"), (x * [[1], [np.nan]], "'ch1' has")):
        with pytest.raises(skna.SknaError, match=message):
            chain.process(bad)
    rows = pd.concat([first, chain.process(x[:, 700:]), chain.finish(), chain.finish()], ignore_index=True)
    pd.testing.assert_frame_equal(rows, skna.run(x, fs=1000, unit="uV", profile=skna_coeffs.load("1000hz_240_480")))
    with pytest.raises(skna.SknaError, match="has finished"):
        chain.process(x)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((250,), "1000 or 500"),
        ((1000, 0), "their number"),
        ((1000, 1, "ads"), "'ADS1299'"),
        ((500, 1, None, 250), "250 Hz"),
        ((1000, 1, None, float("nan")), "rate"),
    ],
)
def test_a_chain_that_cannot_be_is_refused(arguments, message):
    with pytest.raises(skna.SknaError, match=message):
        skna.Chain(*arguments)


@pytest.mark.slow
def test_validate_gives_the_commands_result_and_can_fail(cli, tmp_path):
    np.save("ecg.npy", x := synthetic_ecg(8, 1000).samples_uv)
    printed = cli("validate", "ecg.npy", "--fs", 1000, "--unit", "uV", "--rate", 500, "--json").json()
    result = skna.validate(x, 500, fs=1000, unit="uV")
    assert result.passed and result.summary.items() <= printed.items()
    assert result.table.aliased_r.tolist() == [each["aliased"]["r"] for each in printed["comparisons"]]
    result.save("v.svg")
    assert "<svg" in (tmp_path / "v.svg").read_text() and "PASSED" in repr(result)

    fields = json.loads(Path(skna_coeffs.path_of("500hz_160_240")).read_text())
    fields["iskna_taps"][20] += 500
    (tmp_path / "bad.json").write_text(json.dumps(fields))
    failed = skna.validate(x, fs=1000, unit="uV", profile=tmp_path / "bad.json")
    assert not failed and failed.table.passed.tolist() == [False, True]
