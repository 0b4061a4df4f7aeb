"""Hear the errors that a library logs, and would otherwise only print before going on."""

import contextlib
import logging
import sys
from collections.abc import Iterator

from skna.io.faults import lacks_memory


@contextlib.contextmanager
def complaints(name: str) -> Iterator[list[str]]:
    errors: list[str] = []

    def keep(record: logging.LogRecord) -> bool:
        # The library would go on as if the file were at fault.
        if lacks_memory(handled := sys.exception()):
            raise MemoryError from handled
        if record.levelno >= logging.ERROR:
            errors.append(record.getMessage())
        return False

    logger = logging.getLogger(name)
    logger.addFilter(keep)
    try:
        yield errors
    finally:
        logger.removeFilter(keep)
