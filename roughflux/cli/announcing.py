"""Lines of progress, on standard error."""

import logging
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager

import click

SECONDS_BETWEEN_LINES = 3


def say(line: str) -> None:
    """Print a line of progress."""
    click.echo(line, file=sys.stderr)


class _Announcer(logging.Handler):
    def __init__(self) -> None:
        super().__init__()
        self.compiles: list[logging.LogRecord] = []
        self._place, self._said = "", 0.0

    def emit(self, record: logging.LogRecord) -> None:
        if record.name.endswith(".progress"):
            self._place = record.getMessage()
            return
        if not self.compiles:
            say("Compiling for this processor. That is done once, and kept for later runs.")
            self._said = time.monotonic()
        elif time.monotonic() > self._said + SECONDS_BETWEEN_LINES and self._place:
            say(f"  {self._place}")
            self._said = time.monotonic()
        self.compiles.append(record)


@contextmanager
def announcing_compiles() -> Iterator[list[logging.LogRecord]]:
    """Explain the pause when a kernel is compiled. Yields a list of the compiles so far."""
    logger, handler = logging.getLogger("roughflux.compile"), _Announcer()
    level = logger.level
    logger.addHandler(handler)
    logger.setLevel(logging.DEBUG)
    try:
        yield handler.compiles
    finally:
        logger.removeHandler(handler)
        logger.setLevel(level)
