"""What the library raises and warns with."""

import contextlib
import importlib
import warnings
from collections.abc import Iterator
from types import ModuleType


class SknaError(ValueError):
    """Bad input or a missing part. The message names the cause and the remedy."""


class SknaWarning(UserWarning):
    """The work goes on, but its result may not mean what it seems to."""


def warn(message: str) -> None:
    warnings.warn(message, SknaWarning, stacklevel=3)


@contextlib.contextmanager
def collected_warnings() -> Iterator[list[str]]:
    """Holds warnings back. When the block has ended, the list has the text of each of ours, once."""
    texts: list[str] = []
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", SknaWarning)
        yield texts
    texts += dict.fromkeys(str(each.message) for each in caught if each.category is SknaWarning)


def require(module: str, extra: str) -> ModuleType:
    """Import a module of an optional extra, or say how to install it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise SknaError(
            f"This needs the '{extra}' extra ({error}). In the project's folder, run: pip install \".[{extra}]\""
        ) from error
