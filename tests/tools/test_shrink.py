"""The app's source is made smaller for its bundle. It must still do the same, on the same lines."""

import sys
import textwrap
import traceback

import pytest

from skna_tools.firmware import bundle
from skna_tools.firmware.shrink import shrink

SOURCES = {
    "toy_base": """
        const = int
        LIMIT = const(-3)
        TWICE = const(2 * LIMIT)

        class Base:
            def __init__(self, first_value):
                self._own_value, self._shared_value = first_value, 1

            def describe(self, separator=","):
                return separator.join(str(value) for value in (self._own_value, self._shared_value))

            def _by_spelling(self):
                return "µV"
    """,
    "toy_child": """
        from toy_base import (
            TWICE,
            Base,
        )

        TYPE_CHECKING = False
        if TYPE_CHECKING:
            import nothing

        def _scaled(some_value, factor):
            return (lambda some_value: some_value * factor)(some_value) - TWICE

        class Child(Base):
            def change(self, new_value: "nothing") -> "µ":
                self._another_value = self._shared_value = _scaled(new_value, factor=10) + TWICE**2
                return self.describe(separator=getattr(self, "_by_spelling")()), 1 // new_value
    """,
}


def change(sources, folder, monkeypatch, value):
    folder.mkdir()
    for name, text in sources.items():
        (folder / f"{name}.py").write_text(text, "utf-8")
        monkeypatch.delitem(sys.modules, name, raising=False)
    monkeypatch.syspath_prepend(folder)
    try:
        return __import__("toy_child").Child(7).change(value)
    except ZeroDivisionError as error:
        return traceback.extract_tb(error.__traceback__)[-1].lineno


@pytest.mark.parametrize(("value", "expected"), [(1, ("7µV52", 1)), (0, 17)])
def test_it_gives_the_same_results_and_fails_on_the_same_line(tmp_path, monkeypatch, value, expected):
    sources = {name: textwrap.dedent(text) for name, text in SOURCES.items()}
    shrunk = shrink(sources)
    assert change(sources, tmp_path / "a", monkeypatch, value) == expected
    assert change(shrunk, tmp_path / "b", monkeypatch, value) == expected
    for gone in ("LIMIT", "TWICE", "TYPE_CHECKING", "_own_value", "_another_value", "_scaled", "new_value"):
        assert gone not in "".join(shrunk.values())


def test_no_line_of_the_app_moves():
    sources = {bundle.module_name(path): text for path, text in bundle.sources_in(bundle.MAIN.parent).items()}
    for name, text in shrink(sources).items():
        lines = zip(sources[name].splitlines(), text.splitlines(), strict=True)
        assert all(("return" in old) == ("return" in new) for old, new in lines)
