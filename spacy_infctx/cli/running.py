"""How a command ends: with a line that says why, and no traceback for a fault of the user's."""

import errno
import os
import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from spacy_infctx.console import say, warn
from spacy_infctx.errors import InfctxError

_INTERRUPTED = 130  # as shells report SIGINT


@contextmanager
def plain_errors() -> Iterator[None]:
    with warnings.catch_warnings():
        warnings.showwarning = lambda message, *_, **__: warn(str(message))
        try:
            yield
            sys.stdout.flush()
        except InfctxError as error:
            _fail(str(error))
        except OSError as error:
            _discard_output()
            if _is_closed_pipe(error):
                sys.exit(0)
            where = f"{error.filename}: " if error.filename else ""
            _fail(f"{where}{error.strerror or error}.")
        except MemoryError:
            _fail("There is not enough memory.")
        except BaseException as error:
            if not _is_interrupt(error):
                raise
            say("Interrupted.")
            sys.exit(_INTERRUPTED)


def _fail(message: str) -> None:
    say(f"Error: {message}")
    sys.exit(1)


def _is_closed_pipe(error: OSError) -> bool:
    """Windows reports a write to a closed pipe as an invalid argument, and names no file."""
    on_windows = sys.platform == "win32" and error.errno == errno.EINVAL and not error.filename
    return on_windows or isinstance(error, BrokenPipeError)


def _is_interrupt(error: BaseException | None) -> bool:
    """Ctrl-C inside compiled code or an import comes out wrapped in another error."""
    while error is not None and not isinstance(error, KeyboardInterrupt):
        error = error.__cause__ or error.__context__
    return error is not None


def _discard_output() -> None:
    """Python flushes standard output as it exits, and would report the same failure again."""
    try:
        sys.stdout.flush()
    except OSError:
        with suppress(OSError):
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
