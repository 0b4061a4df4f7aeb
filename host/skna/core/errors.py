"""What the library raises and warns with."""

import importlib
import warnings
from types import ModuleType


class SknaError(ValueError):
    """Bad input or a missing part. The message names the cause and the remedy."""


class SknaWarning(UserWarning):
    """The work goes on, but its result may not mean what it seems to."""


def warn(message: str) -> None:
    warnings.warn(message, SknaWarning, stacklevel=3)


def require(module: str, extra: str) -> ModuleType:
    """Import a module of an optional extra, or say how to install it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise SknaError(
            f"This needs the '{extra}' extra ({error}). In the project's folder, run: pip install \".[{extra}]\""
        ) from error
