"""Hear the errors that a library logs, and would otherwise only print before going on."""

import contextlib
import logging
from collections.abc import Iterator


@contextlib.contextmanager
def complaints(name: str) -> Iterator[list[str]]:
    errors: list[str] = []

    def keep(record: logging.LogRecord) -> bool:
        if record.levelno >= logging.ERROR:
            errors.append(record.getMessage())
        return False

    logger = logging.getLogger(name)
    logger.addFilter(keep)
    try:
        yield errors
    finally:
        logger.removeFilter(keep)
