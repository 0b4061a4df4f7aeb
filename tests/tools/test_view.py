"""`skna view`, offscreen. Boards run in virtual time unless the command itself starts them."""

import os
import sys

import numpy as np
import pytest

import skna
from skna.nerve.synthetic import synthetic_ecg
from skna_tools.view import app, derive
from skna_tools.view.live import Live
from skna_tools.view.stored import Stored
from skna_tools.view.traces import Ring, Trace
from support import gaps, load_xdf, markers, tone

os.environ["QT_QPA_PLATFORM"] = "offscreen"
TVSKNA, BEAT = 0xFF009E73, 0xFFD55E00
pytestmark = pytest.mark.filterwarnings("ignore::skna.SknaWarning")


@pytest.fixture
def show():
    app.start_qt()
    from skna_tools.view.window import Window

    windows = []

    def opened(source, end_s=None):
        windows.append(window := Window(source, end_s))
        window.show()
        window.refresh()
        return window

    yield opened
    for window in windows:
        window.close()


def press(window, *keys):
    from PySide6.QtCore import Qt
    from PySide6.QtTest import QTest

    for key in keys:
        QTest.keyClick(window.focusWidget(), key if len(key) == 1 else getattr(Qt.Key, f"Key_{key}"))


def soon(action):
    from PySide6.QtCore import QTimer

    QTimer.singleShot(0, action)


def spans(canvas, kind):
    return np.array([(span.start_s, span.end_s) for span, _, _ in canvas.spans if span.kind == kind])


def captions(canvas):
    return [" | ".join(notice.text for notice in notices) for _, notices in canvas.captions]


def drawn(curve, start_s, end_s):
    times_s, values = curve.getData()
    return np.isfinite(values[(times_s > start_s) & (times_s < end_s)]).any()


def painted(image, colour):
    return np.count_nonzero(np.frombuffer(image.constBits(), np.uint32) == colour)


def test_a_ring_keeps_the_newest_rows_and_a_nan_for_each_gap():
    ring = Ring(1, 1, capacity=6)
    for times_s in ([0, 1, 2], [3, 4], [8, 9]):
        ring.push(np.array(times_s, float), 10.0 * np.array(times_s)[:, None])
    np.testing.assert_array_equal(ring.series(0)(0, 99).values, [20, 30, 40, np.nan, 80, 90])
    np.testing.assert_array_equal(ring.series(0)(4, 9).times_s, [4, 5, 8])


def test_thinning_loses_no_peak_and_no_gap():
    values = np.zeros(10_000)
    values[[1234, 5678, 9999]] = 7, np.nan, -3
    thin = derive.thin(Trace(np.arange(10_000) / 1000, values, 1000), 0.1)
    assert len(thin.values) <= 202
    assert (np.nanmax(thin.values), np.nanmin(thin.values), np.isnan(thin.values).sum()) == (7, -3, 2)


def test_a_blocked_window_costs_no_sample(show, tmp_path, monkeypatch):
    monkeypatch.setattr("skna_tools.view.live.KEPT_S", 2)  # so that the rings overflow meanwhile
    live = Live(tmp_path / "a.xdf", device="sim", seconds=8, raw=True)
    with live.recorder:
        window = show(live)
        soon(live.recorder.wait)  # in Qt's loop, until the recording has ended
        assert not app.run(window)
    streams = load_xdf(tmp_path / "a.xdf")
    assert (len(streams["ECG"]["time_stamps"]), len(streams["SKNA"]["time_stamps"])) == (8000, 400)
    assert len(live.channels()[0].ecg(0, 8).values) == 2100


def test_closing_the_window_collects_what_the_board_still_holds(show, tmp_path):
    live = Live(tmp_path / "a.xdf", device="sim", raw=True, sim_faults=["dropout=2:6"])
    with live.recorder:
        live.recorder.wait(6.5 - live.recorder.elapsed_s)
        window = show(live)
        assert "LINK DOWN" in captions(window.status)[0]
        assert "contact unknown" in captions(window.lanes.ecg)[0]
        assert not drawn(window.detail.ecg_curve, 2.1, 7)
        soon(window.close)
        assert app.run(window)
    streams = load_xdf(tmp_path / "a.xdf")
    assert len(streams["ECG"]["time_stamps"]) == int(streams["ECG"]["footer"]["info"]["sample_count"][0]) == 6500


def test_after_the_window_closes_a_timed_recording_runs_on(cli, show, monkeypatch):
    run = app.run
    monkeypatch.setattr(app, "run", lambda window: soon(window.close) or run(window))
    result = cli("view", "--device", "sim", "--seconds", 2, "--out", "a.xdf")
    assert (result.status, result.out) == (0, "Wrote 2.0 s to a.xdf.\n")
    assert "goes on to 2 s" in result.err
    assert len(skna.read("a.xdf")["ecg_1"].samples) == 2000


def test_keys_make_takes_and_markers(show, tmp_path):
    (tmp_path / "a-2.xdf").write_text("mine")
    live = Live(tmp_path / "a.xdf", device="sim", raw=True, sim_faults=["dropout=2:1.5", "stall=5:0.2"])
    with live.recorder as recorder:
        window = show(live)
        for time_s, keys in ((2.5, "7"), (3, "r"), (3.5, "8"), (4, "r"), (4.5, ["m", *"<b>r1q", "Return"])):
            recorder.wait(time_s - recorder.elapsed_s)
            press(window, *keys)
        assert window.message.text() == "Marked 4.50 s: <b>r1q"
        assert window.message.textFormat().name == "PlainText"
        press(window, "m", "x", "Escape")
        recorder.wait(2.5)
    first, second = (load_xdf(tmp_path / name) for name in ("a.xdf", "a-3.xdf"))
    assert (tmp_path / "a-2.xdf").read_text() == "mine"
    assert set(first) == set(second) == {"Markers", "SKNA", "ECG", "Summary"}
    assert len(first["ECG"]["time_stamps"]) == pytest.approx(3000, abs=1)  # its last second came after the key
    assert markers(first) == [(pytest.approx(2.5), "7")]
    assert [mark for mark in markers(second) if "gap" not in mark[1]] == [(pytest.approx(0.5), "<b>r1q")]
    assert gaps(markers(second), "all") == [(pytest.approx(1, abs=0.01), pytest.approx(200, abs=2), "missed")]
    assert len(skna.read(tmp_path / "a-3.xdf")["ecg_1"].samples) == pytest.approx(3000, abs=1)


def test_faults_show_alike_live_and_in_the_file(show, tmp_path):
    faults = ["stall=3:0.5", "lead-off=6:9:2", "stall=7:0.2", "drift=0.02"]
    live = Live(tmp_path / "a.xdf", device="sim", channels=2, raw=True, sim_faults=faults)
    with live.recorder:
        live.recorder.wait(8)
        window = show(live)
        press(window, "Down")
        assert "link up" in captions(window.status)[0]
        assert "battery 3.90 V" in captions(window.status)[0]
        good, loose = captions(window.lanes.ecg)
        assert "+ on | − on" in good
        assert "+ OFF | − on | 1.6 mV" in loose  # the rail does not set the scale
    stored = show(Stored(tmp_path / "a.xdf"))
    press(stored, "Down")
    assert "the board's own features" in captions(stored.status)[0]
    assert "ELECTRODE OFF" in captions(stored.lanes.ecg)[1]
    for detail in (window.detail, stored.detail):
        np.testing.assert_allclose(spans(detail.ecg, "gap"), [(3, 3.5), (7, 7.2)], atol=0.08)
        assert spans(detail.ecg, "electrode off")[0, 0] == pytest.approx(6, abs=0.3)
        assert not drawn(detail.ecg_curve, 3.05, 3.4)
        for curve in detail.envelope_curves:
            assert drawn(curve, 4, 5)
            assert not drawn(curve, 3.05, 3.5)
            assert not drawn(curve, 6.1, 9)


def test_motion_and_breathing_show_alike_live_and_in_the_file(show, tmp_path):
    faults = ["move=2:1", "belt-pulled=4:1", "gps-pulled"]
    live = Live(tmp_path / "a.xdf", device="sim", motion=True, belt=True, position=True, sim_faults=faults)
    with live.recorder:
        live.recorder.wait(6)
        window = show(live)
        assert "POSITION ABSENT" in captions(window.status)[0]
    for detail in (window.detail, show(Stored(tmp_path / "a.xdf")).detail):
        motion, belt = detail.sensors
        times_s, x_g = motion.curves[0].getData()
        np.testing.assert_allclose(times_s[abs(x_g) > 0.1][[0, -1]], (2, 3), atol=0.05)
        np.testing.assert_allclose(spans(belt.canvas, "gap"), [(4, 5)], atol=0.15)
        assert "Respiration: out-of-range" in [label for _, label in detail.ecg.rules]


def test_a_foreign_file_shows_its_beats_bursts_lines_and_clipping(show, tmp_path):
    made = synthetic_ecg(30, 1000)
    x = made.samples_uv + tone(217.3, 0.3, 30, 1000)
    x[26_000:26_500] = 400_000
    np.save(tmp_path / "x.npy", x)
    window = show(Stored(tmp_path / "x.npy", 1000, "uV"), end_s=19)
    detail = window.detail
    assert np.diff(detail.beat_dots.getData()[0]) == pytest.approx(0.85, abs=0.05)
    assert len(detail.beat_dots.getData()[0]) > 15
    expected = [(burst.start_s, burst.end_s) for burst in made.bursts if 9 < burst.start_s < 19]
    for canvas in detail.envelopes:
        np.testing.assert_allclose(spans(canvas, "burst"), expected, atol=0.15)
    assert [label for _, label in window.spectrum.canvas.rules] == ["217.3"]
    assert all(drawn(curve, 10, 18) for curve in detail.mobility_curves)

    press(window, "End", "+")
    assert detail.ecg.viewRange()[0] == [25, 30]
    assert spans(detail.envelopes[0], "clipped")[0, 0] == pytest.approx(26, abs=0.3)
    assert painted(window.grab().toImage(), TVSKNA) > 500  # also far from where the plots began
    press(window, "Home", "Right", "-")
    assert detail.ecg.viewRange()[0] == [0, 10]
    press(window, " ")
    window.refresh()
    assert window.end_s > 10


def test_a_file_too_slow_for_skna_still_gets_its_screenshot(cli):
    np.save("slow.npy", synthetic_ecg(6, 1000).samples_uv[::4])
    result = cli("view", "slow.npy", "--fs", 250, "--unit", "uV", "--screenshot", "a.png")
    assert (result.status, "without SKNA" in result.err) == (0, True)
    from PySide6.QtGui import QImage

    assert painted(QImage("a.png"), BEAT) > 50


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("x.csv --device sim", "A FILE takes only"),
        ("--device sim --screenshot a.png", "Give --seconds"),
        ("--device sim --seconds 1 --screenshot a.jpg", "ends in .png"),
        ("--device sim --out mine.xdf", "exists"),
    ],
)
def test_bad_arguments(cli, tmp_path, arguments, message):
    (tmp_path / "mine.xdf").write_text("mine")
    result = cli("view", *arguments.split())
    assert (result.status, message in result.err) == (2, True)


def test_no_display_is_an_error_and_not_an_abort(monkeypatch):
    monkeypatch.setenv("QT_QPA_PLATFORM", "absent")
    with pytest.raises(skna.SknaError, match=r"Cannot open a window .*absent.*--screenshot"):
        app.check_display()


def test_a_missing_extra_is_named(cli, monkeypatch):
    monkeypatch.setitem(sys.modules, "PySide6.QtWidgets", None)
    assert "'view' extra" in cli("view", "--device", "sim").err
