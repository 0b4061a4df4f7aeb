from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import skna
from support import noise, tone

OPTIONS = ("--fs", 1000, "--unit", "uV", "--out", "out.csv")


@pytest.mark.parametrize("rate", [1000, 500])
def test_all_back_ends_write_the_same_file(cli, data, micropython, rate):
    for kernels in ("cmsis", "arm", "viper"):
        chosen = ("--channel", "ii", "--channel", 12, "--rate", rate, "--kernels", kernels)
        assert cli("run", data / "ptb/s0010_re", *chosen, "--out", f"{kernels}.csv").status == 0
    assert Path("cmsis.csv").read_bytes() == Path("arm.csv").read_bytes() == Path("viper.csv").read_bytes()
    table = pd.read_csv("arm.csv")
    assert " ".join(table) == "time_s channel iskna_uv tvskna_uv iskna_mobility_per_s tvskna_mobility_per_s flags"
    assert table.channel.tolist() == ["ii", "vx"] * 1920
    np.testing.assert_allclose(np.diff(table.time_s[::2]), 0.02)
    assert table.iskna_mobility_per_s.count() == 2 * 33


def test_rows_line_up_with_the_reference_at_a_higher_input_rate(cli):
    t = np.arange(40_000) / 4000
    x = tone(333, 20, 10, 4000) * (1.2 + np.sin(2 * np.pi * 3 * t))
    pd.DataFrame({"time (s)": t + 100, "ECG (mV)": x / 1000}).to_csv("x.csv", index=False)
    assert cli("run", "x.csv", "--out", "out.csv").status == 0
    table = pd.read_csv("out.csv")[50:-50]
    expected = np.interp(table.time_s, t + 100 - 0.5 / 4000, skna.tvskna(x, 4000, (160, 480)))
    assert np.corrcoef(table.tvskna_uv, expected)[0, 1] > 0.99999


def test_a_slower_file_gets_the_slower_profile(cli):
    np.save("x.npy", noise(5, 3, 500))
    assert cli("run", "x.npy", "--fs", 500, *OPTIONS[2:], "--json").json()["rate_hz"] == 500


def test_noise_is_added_only_on_request(cli):
    np.save("x.npy", np.zeros(5000))
    means = [
        cli("run", "x.npy", *OPTIONS, "--force", "--json", *more).json()["channels"][0]["mean_iskna_uv"]
        for more in ([], ["--noise"])
    ]
    assert means[0] == 0
    assert 0.2 < means[1] < 0.35


@pytest.mark.parametrize(
    ("x", "options", "message"),
    [
        (noise(9, 3, 1000), OPTIONS[2:], "--fs"),
        (noise(9, 3, 1000), ("--fs", 1000, "--out", "out.csv"), "--unit"),
        (noise(9, 3, 1000), ("--fs", 250, *OPTIONS[2:]), "250 Hz is too low"),
        (noise(9, 3, 1000), ("--fs", 500, *OPTIONS[2:], "--rate", 1000), "too low for the band 160-480"),
        (noise(9, 3, 1000), ("--fs", -1, *OPTIONS[2:]), "impossible"),
        (noise(9, 3, 1000), (*OPTIONS, "--rate", 2000), "1000 or 500"),
        (noise(9, 3, 1000), (*OPTIONS, "--rate", 500, "--profile", "1000hz_240_480"), "is for 1000 Hz"),
        (noise(9, 3, 1000), (*OPTIONS, "--profile", "none"), "1000hz_360_480"),
        (noise(9, 3, 1000), (*OPTIONS, "--unit", "kg"), "not a unit of voltage"),
        (noise(9, 3, 1000), (*OPTIONS, "--channel", 1), "Choose from: 0 (ch0)"),
        (np.r_[noise(9, 2, 1000), np.nan], OPTIONS, "NaN or infinite value(s), the first at sample 2000"),
        (np.array([]), OPTIONS, "empty"),
        (noise(9, 0.2, 1000), OPTIONS, "too short"),
    ],
)
def test_bad_input_gets_a_message_and_no_file(cli, x, options, message):
    np.save("x.npy", x)
    result = cli("run", "x.npy", *options)
    assert (result.status, result.out) == (2, "")
    assert message in result.err
    assert [path.name for path in Path().iterdir()] == ["x.npy"]


def test_a_wrong_unit_and_clipping_get_warnings_beside_clean_json(cli):
    np.save("x.npy", noise(300, 3, 1000))
    result = cli("run", "x.npy", "--fs", 1000, "--unit", "mV", "--out", "out.csv", "--json")
    assert "implausible" in result.err
    assert "clipped" in result.err
    assert result.json()["channels"][0]["mean_iskna_uv"] is None


def test_nothing_is_overwritten(cli):
    np.savetxt("x.csv", noise(9, 2, 1000))
    Path("out.csv").write_text("precious")
    assert cli("run", "x.csv", *OPTIONS).status == 2
    assert Path("out.csv").read_text() == "precious"
    assert "is an input itself" in cli("run", "x.csv", *OPTIONS[:4], "--out", "./x.csv", "--force").err
    assert cli("run", "x.csv", *OPTIONS, "--force").status == 0


def test_channel_names_stay_text(cli):
    names = ['=1+1,"x"', "[red]$\\frac$"]
    pd.DataFrame(dict.fromkeys(names, noise(9, 5, 1000))).to_csv("x.csv", index=False)
    assert names[1] in cli("run", "x.csv", *OPTIONS).out
    assert pd.read_csv("out.csv").channel[:2].tolist() == ["'" + names[0], names[1]]
    assert cli("validate", "x.csv", *OPTIONS[:4], "--channel", 1).status == 0
