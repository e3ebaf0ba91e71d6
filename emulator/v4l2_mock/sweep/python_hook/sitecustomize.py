"""Every Python under a sweep imports this at its start, and then tells the sweep of an uncaught exception.

The output cannot: a program that catches an exception may print the same traceback, and exit with the same status.
This must suit any Python 3, and leave no trace in it.
"""

import os
import sys

_NOTES = os.environ.get("V4L2_MOCK_ROOT", "") + "/crashes"


def _note(line: str) -> None:
    try:
        with open(os.open(_NOTES, os.O_WRONLY | os.O_APPEND), "w", encoding="utf-8", errors="replace") as notes:
            notes.write(" ".join(line.split()) + "\n")
    except OSError:
        return


def _describe(error: BaseException) -> str:
    import traceback

    frames = traceback.extract_tb(error.__traceback__)
    place = os.path.basename(frames[-1].filename) + ":" + str(frames[-1].lineno) if frames else "its start"
    kind = type(error)
    name = kind.__name__ if kind.__module__ in ("builtins", "__main__") else kind.__module__ + "." + kind.__name__
    return "uncaught " + name + " at " + place


def _load_the_usual_one() -> None:
    """Import the sitecustomize that this one hides. Ubuntu's, for one, sets a hook of its own."""
    here = os.path.dirname(os.path.abspath(__file__))
    sys.path[:] = [folder for folder in sys.path if os.path.abspath(folder) != here]
    own = sys.modules.pop(__name__)
    try:
        __import__(__name__)
    except ImportError as error:
        if error.name != __name__:
            raise
    finally:
        sys.modules.setdefault(__name__, own)


def _install_hook() -> None:
    usual_hook = sys.excepthook

    def hook(kind: "type[BaseException]", error: BaseException, frames: object) -> None:
        if isinstance(error, Exception):
            _note(_describe(error))
        usual_hook(kind, error, error.__traceback__)

    sys.excepthook = hook
    _note("started")


try:
    _load_the_usual_one()
finally:
    _install_hook()
