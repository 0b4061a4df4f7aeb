"""`skna.analyze`, from Python."""

import os
import pickle
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import skna
from skna import analyzing
from skna.nerve import synthetic_ecg
from support import assert_equals_csv

pytestmark = pytest.mark.filterwarnings("ignore::skna.SknaWarning")
QUICK = {"entropy": "none"}


@pytest.fixture(scope="module")
def ecg_uv():
    return synthetic_ecg(24, 1000).samples_uv


@pytest.mark.slow
def test_each_dataframe_equals_the_commands_csv(cli, data):
    flags = ["--channel", "vx", "--channel", 1, "--window", 10, "--tvskna-band", 200, 400, "--baseline", "0:9"]
    printed = cli("analyze", data / "ptb/s0010_re", "--out", "o", *flags, "--json").json()
    result = skna.analyze(data / "ptb/s0010_re", channel=["vx", 1], window=10, tvskna_band=[200, 400], baseline=(0, 9))
    tables = sorted(Path("o").glob("*.csv"))
    assert len(tables) >= 7
    for table in tables:
        assert_equals_csv(getattr(result, table.stem), table)
    assert result.summary["channels"][0]["askna"] == printed["channels"][0]["askna"]
    assert result.save("saved") == Path("saved/report.html")
    assert all(table.read_bytes() == Path("saved", table.name).read_bytes() for table in tables)


@pytest.mark.parametrize(
    "given",
    [
        lambda x: (x / 1e6, 1000, "V"),
        lambda x: (x[None] / 1e3, 1000, "mV"),
        lambda x: (x[:, None], 1000, "uV"),
        lambda x: (x.tolist(), 1000, "uV"),
        lambda x: (pd.Series(x, name="ECG"), 1000, "uV"),
        lambda x: (pd.DataFrame({"ECG": x}), 1000, "uV"),
        lambda x: ({"ECG": x}, 1000, "uV"),
        lambda x: (skna.Signal("ECG", 1000, "mV", x / 1e3),),
        lambda x: (skna.Recording((skna.Signal("ECG", 1000, "uV", x),)),),
    ],
)
def test_samples_in_memory_give_what_their_file_gives_and_stay_as_they_were(given, ecg_uv, tmp_path):
    np.save(tmp_path / "ecg.npy", ecg_uv[:8000])
    expected = skna.analyze(tmp_path / "ecg.npy", 1000, "uV", **QUICK).summary["channels"][0]["askna"]
    arguments = given(ecg_uv[:8000].copy())
    before = pickle.dumps(arguments)
    assert skna.analyze(*arguments, **QUICK).summary["channels"][0]["askna"] == pytest.approx(expected, rel=1e-9)
    assert pickle.dumps(arguments) == before


def test_segments_come_as_rows_or_a_table_and_their_labels_stay_text(ecg_uv):
    rows = [("007", 0, 3.5), ("NA", 4, 8), ("=<b>", 8, 12.0)]
    result = skna.analyze({"<i>ECG": ecg_uv}, 1000, "uV", segments=rows, baseline="007", **QUICK)
    assert result.indices.label.unique().tolist() == ["all", "007", "NA", "=<b>"]
    table = pd.DataFrame(rows, columns=["condition", "start_s", "end_s"])
    again = skna.analyze({"<i>ECG": ecg_uv}, 1000, "uV", segments=table, baseline="007", **QUICK)
    pd.testing.assert_frame_equal(again.indices, result.indices)
    assert "&lt;i&gt;ECG" in result._repr_html_() and "<i>" not in result._repr_html_()
    assert f"{result.summary['channels'][0]['askna']:.3f}".rstrip("0") in repr(result)


def test_a_masked_sample_is_a_gap_and_a_finding_is_a_warning(ecg_uv):
    masked = np.ma.masked_array(ecg_uv, np.arange(len(ecg_uv)) // 6000 == 1)
    assert skna.analyze(masked, 1000, "uV", **QUICK).indices.usable[0] == pytest.approx(0.75, abs=0.02)
    with pytest.warns(skna.SknaWarning) as caught:
        coarse = skna.analyze(np.round(ecg_uv, -1), 1000, "uV", **QUICK)
    unfit = coarse.warnings.query("severity == 'unfit'").text
    assert f"ch0: {unfit.iloc[0]}" in [str(each.message) for each in caught]


@pytest.mark.parametrize(
    ("source", "options", "message"),
    [
        (np.ones(9), {}, "fs=1000, unit='uV'"),
        (np.ones((2, 3, 4)), {"fs": 1000, "unit": "uV"}, "one row for each channel"),
        (np.ones(9) * 1j, {"fs": 1000, "unit": "uV"}, "real numbers"),
        (object(), {"fs": 1000, "unit": "uV"}, "get_data"),
        ([], {"fs": 1000, "unit": "uV"}, "1-D array"),
        ({"time": np.arange(9), "ecg": np.ones(9)}, {"fs": 1000, "unit": "uV"}, "'time' only rises"),
        (skna.Signal("a", 1000, "uV", np.ones(9)), {"fs": 500}, "Leave out fs"),
        (np.ones(9), {"fs": 1000, "unit": "uV", "no_notch": True}, "no option 'no_notch'.* notch"),
        (np.ones(9), {"fs": 1000, "unit": "uV", "segments": [(0, 4)]}, "label, start_s, end_s"),
    ],
)
def test_bad_input_names_its_remedy(source, options, message):
    with pytest.raises(skna.SknaError, match=message):
        skna.analyze(source, **options)


def test_saving_replaces_nothing_unasked_and_never_the_input(ecg_uv, tmp_path):
    np.savetxt(tmp_path / "lines.csv", ecg_uv[:6000], header="ECG", comments="")
    result = skna.analyze(tmp_path / "lines.csv", 1000, "uV", **QUICK)
    with pytest.raises(skna.SknaError, match="is an input"):
        result.save(tmp_path, force=True)
    (tmp_path / "o").mkdir()
    (tmp_path / "o/warnings.csv").write_text("mine")
    with pytest.raises(skna.SknaError, match="exists"):
        result.save(tmp_path / "o")
    assert [each.read_text() for each in (tmp_path / "o").iterdir()] == ["mine"]


@pytest.mark.skipif(not Path("/proc").is_dir(), reason="needs a folder that even root cannot write in")
@pytest.mark.parametrize("inner", ["", "new/deeper"])
def test_a_read_only_folder_is_refused_before_the_work(cli, tmp_path, monkeypatch, inner):
    monkeypatch.setattr(analyzing, "open_sources", lambda *_: pytest.fail("the work began"))
    (tmp_path / "locked").mkdir(0o555)
    folder = Path("/proc") if os.geteuid() == 0 else tmp_path / "locked"
    result = cli("analyze", "ecg.csv", "--out", folder / inner)
    assert result.status == 2 and "a folder that you may write in" in result.err
