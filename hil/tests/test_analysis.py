"""A board's own recording through `skna analyze`."""

import pandas as pd
import pytest

import skna

pytestmark = pytest.mark.not_on_arm  # these test the host


def test_the_boards_features_and_the_hosts_from_its_raw_samples_agree(simulated, cli):
    faults = ["drift=0.01", "stall=20:0.3", "lead-off=25:1"]
    with pytest.warns(skna.SknaWarning), skna.record("a.xdf", "sim", raw=True, sim_faults=faults) as recorder:
        for label, seconds in (("rest", 2), ("task", 12), ("later", 14)):
            recorder.mark(label)
            recorder.wait(seconds)
    result = cli("analyze", "a.xdf", "--out", "r", "--entropy", "none", "--json").json()
    raw, board = result["channels"]
    assert (raw["channel"], board["channel"], raw["bursts"]) == ("ecg_1", "board_1", board["bursts"])
    assert all("lead-off" in [finding["code"] for finding in each["findings"]] for each in (raw, board))
    table = pd.read_csv("r/indices.csv").query(
        "label == 'task' and `index` == 'mean' and envelope in ('iskna', 'tvskna1')"
    )
    on_host, on_board = (table.value[table.channel == name].tolist() for name in ("ecg_1", "board_1"))
    assert on_host == pytest.approx(on_board, rel=0.04)


@pytest.mark.parametrize(("out", "read_back"), [("b.csv", "b_ecg.csv"), ("b.bdf", "b.bdf")])
def test_an_export_analyses_like_its_recording(simulated, cli, out, read_back):
    cli("record", "--device", "sim", "--raw", "--seconds", 12, "--sim-fault", "stall=5:0.2", "--out", "a.xdf")
    cli("export", "a.xdf", "--out", out)
    first, second = (
        cli("analyze", name, "--out", f"r-{name}", "--entropy", "none", "--json").json()
        for name in ("a.xdf", read_back)
    )
    assert second["channels"][0]["askna"] == pytest.approx(first["channels"][0]["askna"], rel=0.02)
    assert set(pd.read_csv(f"r-{read_back}/indices.csv").label) == {"all"}
