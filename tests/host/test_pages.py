"""What the pages of a recording and of a study share."""

import jinja2
import numpy as np
import pytest

from skna.reports import pages
from skna.reports.plots import label, literal

NAMES = ["</script><script>alert(1)</script>", "<b>x</b> &amp; <br>", "$\\alpha$ %{y}", "<!-- 冷水 холод", "007"]
PAGE = """{% extends "frame.html" %}
{% block body %}{% for figure in figures %}{{ plots.add(figure, title) }}{% endfor %}{% endblock %}"""


@pytest.fixture
def write(tmp_path, monkeypatch):
    loaders = [jinja2.DictLoader({"page": PAGE}), jinja2.PackageLoader("skna.reports", ".")]
    monkeypatch.setattr(jinja2, "PackageLoader", lambda *_: jinja2.ChoiceLoader(loaders))

    def page_of(*figures):
        pages.write_page("page", tmp_path / "page.html", title=NAMES[0], figures=figures)
        return tmp_path / "page.html"

    return page_of


@pytest.mark.slow
def test_users_text_stays_text_in_a_plot(write, browse):
    data = [{"y": np.array([n, np.nan]), "name": literal(name)} for n, name in enumerate(NAMES)]
    data[0]["hovertemplate"] = literal(NAMES[2]) + "<extra></extra>"
    page = browse(write({"data": data, "layout": {}}))
    assert page.locator(".legendtext").all_text_contents() == NAMES
    page.evaluate("Plotly.Fx.hover(document.querySelector('.plot'), [{curveNumber: 0, pointNumber: 0}])")
    assert page.locator(".hovertext").text_content() == NAMES[2]
    assert page.locator(".modebar-btn").count() == 6  # and none that sends the data away


def test_plotly_is_embedded_once_and_only_for_plots(write):
    figure = {"data": [], "layout": {}}
    assert [write(*each).read_text("utf-8").count("* plotly.js v") for each in ([None], [figure] * 3)] == [0, 1]


@pytest.mark.parametrize(
    ("text", "shown"),
    [
        ("cold pressor test", "cold<br>pressor…"),
        ("冷水負荷試験", "冷水負荷<br>試験"),
        ("e\u0301" * 9, "e\u0301" * 8 + "<br>e\u0301"),
        ("a\n<b>", "a &#60;b&#62;"),
    ],
)
def test_a_long_label_is_wrapped_by_its_width(text, shown):
    assert label(text, 8, 2) == shown
