"""A recording's page, as a reader meets it in a browser."""

import base64
from dataclasses import replace

import numpy as np
import pytest

import skna
import support
from response_support import analysed, marked, on_board, person
from skna.analysis import Settings, Trace, analyse, caution_texts, open_sources
from skna.reports.recording import course_plots, figures
from skna.reports.time_plots import packed

NAMES = ["</script><img src=x onerror=alert(1)>", "$\\alpha$ %{y} <b>&", "冷水 холод", "7"]
LONG = "Stroop colour and word interference task, incongruent block "
TIME_PLOTS = "[...document.querySelectorAll('.plot')].filter((plot) => plot.layout?.xaxis.title.text == 'Time, s')"


def ranges(page):
    return page.evaluate(TIME_PLOTS + ".map((plot) => plot.layout.xaxis.range)")


def row_of(page, title):
    """Its scale, and the last line that is drawn in it."""
    return page.evaluate(
        f"""(title) => {{
            const {{ layout, data }} = {TIME_PLOTS}[0];
            const name = Object.keys(layout).find((key) => layout[key].title?.text == title);
            const line = data.findLast((each) => each.yaxis == name.replace("axis", "") && /^line/.test(each.uid));
            return {{ scale: layout[name].range, x: line.x, y: line.y }};
        }}""",
        title,
    )


def unpacked(series):
    codes = np.frombuffer(base64.b64decode(series["codes"]), np.uint8)
    low, high = (np.repeat(series[name], series["block"])[: len(codes)] for name in ("lows", "highs"))
    return np.where(codes == 255, np.nan, low + (high - low) * codes / 254)


@pytest.mark.slow
def test_the_first_screen_answers_and_the_plots_zoom_together(tmp_path, browse):
    ecg = person(100, [(20, 35, 2), (66.2, 68.2, 4), (76.2, 78.2, 4)], name=NAMES[1])
    ecg.samples[88_000:94_000] = 187_500  # a lead comes off
    times_s = np.arange(5000) / 50
    tilted = 1.0 * ((times_s > 45) & (times_s < 55))
    axes = [skna.Signal(f"accel_{n}", 50, "g", x) for n, x in zip("xyz", (0 * tilted, tilted, 1 - tilted), strict=True)]
    labels = ["baseline", NAMES[0], LONG + "one", LONG + "two", NAMES[3], NAMES[2], NAMES[2], "rest"]
    markers = list(zip([0, 20, 35, 45, 55, 65, 75, 83], labels, strict=True))
    page = browse(analysed(marked([ecg, *axes], markers)).save(tmp_path))

    first_screen = page.locator(".lead, #changes table, #changes .plot, #baseline, .cautions").all()
    assert max(box["y"] + box["height"] for box in (each.bounding_box() for each in first_screen)) <= 800
    assert page.evaluate(
        "[...document.querySelectorAll('.answer .scroll')].every((x) => x.scrollWidth <= x.clientWidth)"
    )
    assert page.locator(".lead").first.inner_text().startswith(f'SKNA was higher than at baseline in "{NAMES[0]}" (+')
    assert 'pools "baseline" (0–20 s) and "rest" (83–100 s)' in page.inner_text("#baseline")
    ticks = page.locator("#changes .ytick").all_text_contents()
    assert (ticks[1][-3:], ticks[2][-3:], ticks[3:]) == ("one", "two", [NAMES[3], NAMES[2]])
    assert f"{NAMES[2]} (2)" in page.locator(".legendtext").all_text_contents()

    low, high = row_of(page, "Signal, µV")["scale"]
    assert 29_000 < low < high < 32_000
    assert np.nanmax(np.array(row_of(page, "Posture, °")["y"], float)) == pytest.approx(90, abs=2)
    assert ranges(page) == [[0, 100]] * 2
    heart = page.locator("[aria-label='The intervals against time'] .nsewdrag").last
    heart.scroll_into_view_if_needed()
    box = heart.bounding_box()
    page.mouse.move(box["x"] + 0.2 * box["width"], box["y"] + 40)
    page.mouse.down()
    page.mouse.move(box["x"] + 0.23 * box["width"], box["y"] + 40, steps=3)
    page.mouse.up()
    page.wait_for_function(TIME_PLOTS + "[0].layout.xaxis.range[1] < 50")
    np.testing.assert_allclose(ranges(page), [[20, 23]] * 2, atol=0.2)
    close_up = row_of(page, "Signal, µV")
    np.testing.assert_allclose(
        close_up["y"], ecg.samples[np.rint(np.multiply(close_up["x"], 1000)).astype(int)], atol=4
    )
    assert NAMES[0] in page.locator(".annotation-text").all_text_contents()
    page.mouse.dblclick(box["x"] + 100, box["y"] + 40, delay=30)
    page.wait_for_function(TIME_PLOTS + ".every((plot) => plot.layout.xaxis.range[1] == 100)")


@pytest.mark.slow
def test_a_boards_channel_appears_once_and_its_features_stand_in_for_lost_samples(cli, tmp_path, micropython):
    markers = [(0.5, "baseline"), (9, "task")]
    sources = open_sources(on_board(tmp_path / "a.xdf", person(19, [(11, 14, 3)]), markers, raw=True, beats=1))
    first_lines = cli("analyze", "a.xdf", "--out", "r", "--entropy", "none").out.splitlines()[:2]
    assert first_lines[1].startswith('SKNA was higher than at baseline in "task" (+')
    page = (tmp_path / "r/report.html").read_text("utf-8")
    assert (page.count('<h2 id="channel'), "own results (board_1)" in page, "PRD: it needs" in page) == (1, True, False)

    whole = analyse(sources, Settings(entropy="none")).answer
    sources.recording["ecg_1"].samples[9500:16_000] = np.nan
    lost = analyse(sources, Settings(entropy="none")).answer
    assert [channel.name for channel, _ in whole.main.responses.found] == ["ecg_1"] * 2
    channel, response = lost.main.responses.found[1]
    assert (channel.name, response.onset_latency_s) == ("board_1", pytest.approx(2, abs=0.15))
    changes = [each.main.reading_for("task").change("task").percent for each in (whole, lost)]
    assert changes[1] == pytest.approx(changes[0], abs=12)
    assert "features stand in for lost samples" in " ".join(caution_texts(lost))
    sources.beats = []  # the features are then no better off
    assert "stand in" not in " ".join(caution_texts(analyse(sources, Settings(entropy="none")).answer))


def test_a_thinned_trace_keeps_each_peak_near_its_time_and_each_gap():
    x = support.noise(1, 200, 1000)
    x[50_003], x[100_000:110_000] = 500, np.nan
    thin = Trace(x, 1000, 7).extremes(4000)
    values, times_s = unpacked(packed(thin.values)), thin.start_s + np.arange(len(thin.values)) / thin.rate_hz
    assert (len(values), np.nanmax(values)) == (4000, pytest.approx(500, abs=1))
    assert times_s[np.nanargmax(values)] == pytest.approx(57.003, abs=0.1)
    assert times_s[np.isnan(values)][[0, -1]] == pytest.approx([107, 117], abs=0.1)
    np.testing.assert_allclose(values[2560:], thin.values[2560:], atol=0.02)  # the peak costs these no detail
    np.testing.assert_allclose(Trace(x, 1000, 7).means(200).values, x.reshape(200, -1).mean(axis=1))


def test_the_plots_of_eight_hours_keep_within_the_pages_size():
    analysis = analysed(person(12))._analysis
    channel, times = analysis.channels[0], 8 * 3600 // 12
    channel.trace = Trace(np.tile(channel.trace.values[::12], times), 1000 / 12, 0)
    channel.envelopes = {name: replace(x, values=np.tile(x.values, times)) for name, x in channel.envelopes.items()}
    series = course_plots.of_lead(analysis, analysis.answer.main)["time"]["series"]
    assert 2e6 < sum(len(each["codes"]) for each in series) < 5e6
    assert [len(unpacked(each)) / each["rate"] for each in series[:5]] == pytest.approx([8 * 3600] * 5, abs=1)


@pytest.mark.slow
def test_the_figures_of_the_papers_show_what_was_computed(tmp_path):
    ecg = person(14, [(7, 14, 3)])
    ecg.samples[:] += support.tone(220, 5, 14, 1000)
    options = {"method": "vfcdm", "entropy": "sweep", "normalize": "baseline", "notch": False}
    result = analysed(marked([ecg], [(0, "baseline"), (7, "task")]), **options)
    reading = result._analysis.answer.main.readings[0]
    shown = reading.channel.decomposition
    assert (shown.start_s, shown.steps.bands_hz[5]) == (2, (200, 240))
    assert np.argmax([power[220] for _, power in shown.spectra]) == 5
    np.testing.assert_allclose(sum(shown.steps.components[n] for n in shown.steps.summed), shown.steps.total, atol=1e-9)
    whole = skna.tvskna(ecg.samples, 1000, method="vfcdm")
    np.testing.assert_allclose(shown.steps.envelope[1000:-1000], whole[3000:11_000], rtol=1e-3)

    (line,) = (x for x in figures.sweep(reading)["data"] if (x["name"], x["yaxis"]) == ("task, m = 3", "y2"))
    rows = result.indices.query(
        "label == 'task' and envelope == 'iskna_heart_free' and index == 'sample_entropy' and m == 3"
    )
    np.testing.assert_allclose([line["x"], line["y"]], [rows.r, rows.value])
    page = result.save(tmp_path).read_text("utf-8")
    assert all(
        title in page for title in ("12 components of VFCDM", "Entropy by its parameters", "Amplitude, normalised")
    )
