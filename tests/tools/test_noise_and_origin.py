"""The noise floor, and recordings that are not from a body."""

import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import nerve_support as made
import skna

pytestmark = pytest.mark.filterwarnings("ignore::skna.SknaWarning")
BANDS = ("iskna", "tvskna1", "tvskna2", "tvskna3")


@pytest.fixture(scope="module")
def recorded(micropython, tmp_path_factory):
    """A simulated board on each of its inputs."""
    folder = tmp_path_factory.mktemp("inputs")
    with warnings.catch_warnings(), pytest.MonkeyPatch.context() as patch:
        warnings.simplefilter("ignore", skna.SknaWarning)
        patch.setenv("SKNA_CONFIG_DIR", str(folder))
        for name in ("electrodes", "shorted", "test"):
            with skna.record(folder / f"{name}.xdf", "sim", seconds=14, raw=True, beats=1, input=name) as recorder:
                recorder.wait()
    return folder


@pytest.mark.parametrize("floor", ["number", "recording"])
def test_the_corrected_mean_gives_back_a_rise_that_the_floor_hid(data, floor):
    """From 0.8 to 1.2 µV, over a floor of 1.5."""
    per_uv = 1 / skna.iskna(made.white(1, 200_000, 1000), 1000).mean()
    nerve = made.white(per_uv, 80_000, 1000, 1) * np.repeat([0.8, 1.2], 40_000)
    x = made.heart(data, 80)[0] + nerve + made.white(1.5 * per_uv, 80_000, 1000, 2)
    given = 1.5 if floor == "number" else made.white(1.5 * per_uv, 120_000, 1000, 3)
    result = made.analysed(x, window=40, noise_floor=given)

    def both(band, name):
        return [made.index(result, band + "_heart_free", name, number)[0] for number in (1, 2)]

    assert both("iskna", "mean") == pytest.approx([1.7, 1.92], rel=0.02)
    assert both("iskna", "noise_share") == pytest.approx([0.78, 0.61], abs=0.03)
    assert both("iskna", "corrected_mean") == pytest.approx([0.8, 1.2], rel=0.07)
    alone = skna.tvskna(nerve, 1000).reshape(2, -1).mean(axis=1)
    assert both("tvskna1", "corrected_mean") == pytest.approx(alone, rel=0.07)
    assert "noise-floor" in made.codes(result)


def test_without_a_floor_its_share_is_empty():
    value, note = made.index(made.analysed(made.white(1, 5000, 1000)), "iskna", "noise_share")
    assert (np.isnan(value), note) == (True, "no noise floor was given")


def test_the_data_sheets_floor_is_what_shorted_inputs_give(recorded):
    table = skna.analyze(recorded / "shorted.xdf", entropy="none").indices.query("segment == 0")
    shares = table[(table["index"] == "noise_share") & table.envelope.isin(BANDS)]
    assert shares.value.tolist() == pytest.approx([1] * 6, abs=0.07)
    floors = table.query("envelope == 'iskna' and `index` == 'noise_floor'").value
    assert floors.tolist() == pytest.approx([0.21, 0.21], abs=0.01)


def test_the_command_takes_a_recording_or_a_number(recorded, cli):
    shares = []
    for number, floor in enumerate((recorded / "shorted.xdf", 0.21)):
        result = cli("analyze", recorded / "electrodes.xdf", "--noise-floor", floor, "--out", number, "--json").json()
        shares += [channel["noise_share"] for channel in result["channels"]]
    assert shares == pytest.approx([shares[0]] * 4, rel=0.2)
    assert "channel ecg_1 of the simulated recording given" in Path("0/report.html").read_text()


@pytest.mark.parametrize(
    ("floor", "message"),
    [
        ("-1", "impossible"),
        ("nan", "impossible"),
        ("1,5", "neither a number nor a recording"),
        ("electrodes.xdf", "holds a heartbeat"),
        ("test.xdf", "test signal"),
        ("slow.csv", "unit, rate, bands and gain"),
    ],
)
def test_a_wrong_floor_is_refused(recorded, cli, floor, message):
    pd.DataFrame({"time_s": np.arange(3000) / 500, "ecg_uV": made.white(1, 3000, 500)}).to_csv("slow.csv", index=False)
    floor = recorded / floor if floor.endswith("xdf") else floor
    result = cli("analyze", recorded / "electrodes.xdf", f"--noise-floor={floor}", "--out", "r")
    assert (result.status, message in result.err, Path("r").exists()) == (2, True, False)


@pytest.mark.parametrize(
    ("name", "words", "verdict"),
    [("electrodes", "SIMULATED", "caution"), ("shorted", "SHORTED INPUTS", "unfit"), ("test", "TEST SIGNAL", "unfit")],
)
def test_every_output_starts_by_saying_that_it_is_not_from_a_body(recorded, cli, name, words, verdict):
    file = recorded / f"{name}.xdf"
    for command in (["analyze", file, "--out", "r"], ["run", file, "--out", "rows.csv"], ["validate", file]):
        assert words in "".join(cli(*command).out.splitlines()[:2]), command
    assert words in "".join(cli("export", file, "--out", "a.csv").err.splitlines()[:2])
    cli("export", file, "--out", "a.bdf")
    assert skna.read("a.bdf").notices == skna.read(file).notices
    page = Path("r/report.html").read_text()
    assert page.index(words) < page.index("<h1>")
    assert words in "".join(pd.read_csv("r/warnings.csv").text[:2])
    result = skna.analyze(file, entropy="none")
    assert words in "".join(repr(result).splitlines()[:2])
    assert words in "".join(next(iter(result.summary.values())))
    assert [channel["verdict"] for channel in result.summary["channels"]] == [verdict] * 2
    assert bool(result.summary["hearts"]) == (name == "electrodes")


def test_noise_with_no_heart_in_it_is_not_fit_and_has_no_heart_free_index():
    result = made.analysed(made.white(1.5, 30_000, 1000))
    assert (result.summary["channels"][0]["verdict"], made.codes(result)) == ("caution", ["no-heartbeat"])
    assert made.index(result, "iskna_heart_free", "mean")[1] == "no heartbeat was found"


def test_an_unfit_channel_has_no_bursts(cli, data):
    (channel,) = cli("analyze", data / "plux/supine_1min.txt", "--out", "r", "--json").json()["channels"]
    assert (channel["verdict"], channel["bursts"], channel["gated_bursts"]) == ("unfit", None, None)
    assert pd.read_csv("r/bursts.csv").empty
    rates = pd.read_csv("r/indices.csv").query("`index` == 'burst_rate'")
    assert (rates.value.isna().all(), set(rates.note)) == (True, {"the channel is unfit"})


def test_a_heart_that_is_lost_halfway_is_a_finding(data):
    x = np.append(made.heart(data, 30)[0], np.zeros(20_000)) + made.white(1.5, 50_000, 1000)
    (lost,) = made.analysed(x).warnings.query("code == 'no-heartbeat'").itertuples()
    assert (lost.start_s, lost.end_s) == pytest.approx((29.3, 50), abs=0.7)
