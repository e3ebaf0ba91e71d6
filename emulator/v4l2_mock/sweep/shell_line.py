"""A command as one line of printable text, which any POSIX shell turns back into the same bytes.

What cannot be shown, or might not survive a terminal and a clipboard, is left to printf. The shorter $'...' is no
choice, since dash, which is Debian's sh, lacks it.
"""

import os
import re
import shlex
import unicodedata
from collections.abc import Sequence

# Beside what is not printable ASCII: printf's own marks, a start that it takes for an option, and bash's history.
_ESCAPED = re.compile(rb"[^ -~]|[%\\'!]|^-")
# A command's substitution drops final newlines, so those come from a variable.
_SET_NEWLINE, _NEWLINE = "nl=$(printf '\\n.'); ", '"${nl%.}"'


def shell_line(words: Sequence[str]) -> str:
    prefix = _SET_NEWLINE if any(word.endswith("\n") for word in words) else ""
    return prefix + " ".join(map(_quoted, words))


def _quoted(word: str) -> str:
    body = word.rstrip("\n")
    data, newlines = os.fsencode(body), _NEWLINE * (len(word) - len(body))
    # Reports are in UTF-8, whatever the locale.
    if body.isprintable() and body.encode() == data and unicodedata.is_normalized("NFC", body):
        return shlex.quote(body) + newlines
    escaped = _ESCAPED.sub(lambda found: rb"\n" if found[0] == b"\n" else b"\\%03o" % ord(found[0]), data)
    return f"\"$(printf '{escaped.decode()}')\"{newlines}"
