"""One channel's analysis, where the recorder or the cut of the signal could bend a number."""

import numpy as np
import pytest
from scipy import signal

import skna
import support
from skna.analysis.channel import analyse_channel
from skna.analysis.segments import Segment
from skna.analysis.settings import Settings
from skna.board import converter
from skna.nerve import BandPowers


def analysed(x_uv, fs, made_by="", **settings):
    lead = skna.Signal("ecg", fs, "uV", x_uv, converter=made_by)
    return analyse_channel(lead, [Segment("all", 0, len(x_uv) / fs)], [], Settings(entropy="none", **settings))


@pytest.mark.parametrize(("fs", "mains_hz", "made_by"), [(500, 50.05, ""), (1000, 59.95, "ADS1299")])
def test_hum_puts_nothing_into_the_band_beside_a_gap(fs, mains_hz, made_by):
    x_uv = support.noise(1, 12, fs) + support.tone(220, 2, 12, fs)
    for at_s in (2.71, 5.838, 9.004):
        x_uv[round(at_s * fs) : round((at_s + 0.3) * fs)] = np.nan
    quiet, humming = (
        [
            i.value
            for i in analysed(each, fs, made_by).segments[0].indices
            if i.name in ("max", "mean", "sd") and not i.note
        ]
        for each in (x_uv, x_uv + support.tone(mains_hz, 2000, 12, fs))
    )
    assert humming == pytest.approx(quiet, rel=0.1)


def test_the_converters_droop_lowers_no_line_and_passes_for_no_low_pass():
    # This noise falls by 8 dB from 120 to 220 Hz, and the droop adds 6 dB.
    x_uv = signal.lfilter([1, 0.62], 1, support.noise(5, 10, 500)) + support.tone(200, 8, 10, 500)
    result = analysed(converter.sample(x_uv, 500, 500), 500, "ADS1299")
    assert [finding.code for finding in result.findings if finding.severity == "unfit"] == []
    assert [line.amplitude_uv for line, _ in result.lines] == pytest.approx([8], rel=0.03)


def test_band_power_does_not_depend_on_where_a_steady_beat_falls():
    for first in (0, 60, 125):
        x_uv = support.tone(200, 1, 30, 1000) * np.resize(
            np.roll(np.pad(np.hanning(60), (0, 940)), 500 + first), 30_000
        )
        (powers := BandPowers(1000)).add(x_uv)
        assert powers.powers().power[0] == pytest.approx(x_uv.var(), rel=0.025)


def test_a_band_too_narrow_for_the_recording_is_not_called_fit():
    result = analysed(support.noise(1, 5, 1000), 1000, iskna_band_hz=(300, 305))
    assert (result.verdict, [finding.code for finding in result.findings]) == ("unfit", ["no-data"])
