"""One recording at 4 kHz holds what the chip would have given at each lower rate."""

import numpy as np
import pandas as pd
import pytest

import skna
from skna.board import converter
from skna.nerve import synthetic_ecg
from support import recorded, wide_band

pytestmark = pytest.mark.filterwarnings("ignore::skna.SknaWarning")


@pytest.mark.parametrize(("rate_hz", "clock"), [(1000, 1), (500, 1), (1000, 1.02)])
def test_derived_features_are_those_of_a_direct_recording(data, rate_hz, clock):
    for source in wide_band(data, 8):
        derived, direct = (skna.run(recorded(source, each, clock), rate_hz) for each in (4000, rate_hz))
        assert derived.time_s.equals(direct.time_s)
        for feature in ("iskna_uv", "tvskna_uv"):
            ours, theirs = (table.query("flags == 0")[feature] for table in (derived, direct))
            assert ours.corr(theirs) > 0.99 and ours.mean() == pytest.approx(theirs.mean(), rel=0.01)


def test_the_derived_samples_are_three_running_means_of_four(data):
    fast = recorded(wide_band(data, 4)[0], 4000).samples
    means = np.convolve(np.convolve(np.ones(4), np.ones(4)), np.ones(4)) / 64
    # The means delay by 4.5 samples, and the model by none, so it is given the same signal half a sample later.
    mirrored = np.append(fast, fast[::-1])
    shift = np.exp(2j * np.pi * np.fft.rfftfreq(len(mirrored)) * 0.5)
    derived = converter.sample(np.fft.irfft(np.fft.rfft(mirrored) * shift)[: len(fast)], 4000, 1000, drooped=True)
    expected = np.convolve(fast, means)[5::4]
    np.testing.assert_allclose(derived[200:3800], expected[200:3800], atol=0.002)


@pytest.mark.parametrize("clock", [1, 0.98])
@pytest.mark.slow
def test_a_studys_board_arms_add_neither_droop_nor_noise_to_a_boards_own_samples(clock):
    source = skna.Signal("", 10_000, "uV", synthetic_ecg(22, 10_000).samples_uv)
    fast, spans = recorded(source, 4000, clock), [("rest", 12.3, 15.7), ("task", 15.9, 20)]
    manifest = pd.DataFrame(
        [("a", fast, *span) for span in spans], columns=["subject", "file", "condition", "start", "end"]
    )
    indices = skna.run_study(manifest, entropy="none", jobs=1).indices.set_index(["index", "arm"]).sort_index().value
    rows = skna.run(recorded(source, 1000, clock)).query("flags == 0")
    direct = [rows.iskna_uv[rows.time_s.between(start_s, end_s)].mean() for _, start_s, end_s in spans]
    assert indices["iskna_mean", "board-1000"].tolist() == pytest.approx(direct, rel=0.005)
    ideal = skna.iskna(source.samples[:160_000], 10_000, (250, 480))[123_000:157_000].mean()
    assert indices["iskna_mean", "ideal-1000"].iloc[0] == pytest.approx(ideal, rel=0.03)
    periods_ms = indices["heart_mean_rr_ms"]
    assert periods_ms["board-500"].tolist() == pytest.approx(periods_ms["reference"].tolist(), rel=0.001)
