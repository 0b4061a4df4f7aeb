"""A board's own recording through `skna analyze`."""

import pandas as pd
import pytest

import skna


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
