"""Tests that send signals need programs that hear them, however pytest was started.

Ignored and blocked signals outlast exec. A shell's background job ignores SIGINT and SIGQUIT, and nohup SIGHUP.
"""

import signal

_IGNORED_BY_PYTHON = {signal.SIGPIPE, signal.SIGXFSZ}  # subprocess restores these for its children
_FROM_THE_TERMINAL = {signal.SIGHUP, signal.SIGINT, signal.SIGQUIT}


def give_children_default_signals() -> None:
    for number in signal.valid_signals() - _IGNORED_BY_PYTHON:
        if signal.getsignal(number) == signal.SIG_IGN:
            # exec resets a handler, so one that does nothing protects this process alone.
            signal.signal(number, (lambda *_: None) if number in _FROM_THE_TERMINAL else signal.SIG_DFL)
    signal.pthread_sigmask(signal.SIG_SETMASK, ())
