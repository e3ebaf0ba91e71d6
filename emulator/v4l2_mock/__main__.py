"""The v4l2-mock command."""

import contextlib
import gc
import os
import signal
import sys

from v4l2_mock.launch import closed_streams


def main() -> None:
    # Ctrl-C kills. KeyboardInterrupt can turn into any exception within an import, and so into a status with a meaning.
    if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        signal.signal(signal.SIGINT, signal.SIG_DFL)
    closed_streams.reserve()
    _undo_locale_coercion()
    gc.disable()  # start-up makes many objects and no garbage; a server turns it on again
    if sys.argv[1:2] == ["ctl"]:
        from v4l2_mock.cli.ctl import shortcut

        shortcut.run_if_plain(sys.argv[2:])
    from v4l2_mock.cli.main import cli

    cli(prog_name="v4l2-mock")


def _undo_locale_coercion() -> None:
    """Restore LC_CTYPE. In the C locale Python sets it (PEP 538), and the user's commands would inherit that."""
    with contextlib.suppress(OSError), open("/proc/self/environ", "rb") as at_start:
        given = [entry for entry in at_start.read().split(b"\0") if entry.startswith(b"LC_CTYPE=")]
        os.environ.pop("LC_CTYPE", None)
        if given:
            os.environb[b"LC_CTYPE"] = given[0].partition(b"=")[2]


if __name__ == "__main__":
    main()
