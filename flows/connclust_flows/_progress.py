"""Progress travels as log records, so that a terminal and Prefect can each show it their way."""

import logging
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

_PACKAGES = ("connclust_core", "connclust_adapters", "connclust_flows")


def is_lasting(record: logging.LogRecord) -> bool:
    """Whether a record belongs in a log, unlike one that says what is being waited for."""
    return not getattr(record, "underway", False)


@contextmanager
def logs_to(handler: logging.Handler) -> Iterator[None]:
    """Send the packages' records to ``handler``, from INFO up unless a level has been set."""
    with ExitStack() as undo:
        for logger in map(logging.getLogger, _PACKAGES):
            undo.callback(logger.setLevel, logger.level)
            logger.setLevel(logger.level or logging.INFO)
            undo.callback(logger.removeHandler, handler)
            logger.addHandler(handler)
        yield
