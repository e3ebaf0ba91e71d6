"""Getting back to what was printed, from what was pasted into a bug report or a mail."""

import html
import json
import logging
import re
from typing import NamedTuple

from bs4 import UnicodeDammit

logging.getLogger("bs4.dammit").setLevel(logging.ERROR)  # it warns of damaged characters even in an empty paste

MOST_BYTES = 4 << 20
_LONGEST_LINE = 1000
_BACKSLASH = "\\"
_LOOK_ALIKES = {0xA0: " ", 0x2018: "'", 0x2019: "'", 0x201C: '"', 0x201D: '"', 0x200B: "", 0xFEFF: "", 0xD7: "x"}
_HTML_ENTITIES = re.compile(r"&(?:gt|lt|amp|quot|nbsp|#39);")
_TERMINAL_ESCAPES = re.compile(r"\x1b(?:\[[0-9;?]*[A-Za-z]|\][^\x07\n]*\x07)")
_MARKUP = re.compile(r"^(?:```|~~~)\w*$|`+$|^`+|</?(?:pre|code|details|summary|br|p)\s*/?>|\[/?(?:code|quote)\]")
_QUOTING = re.compile(r"^(?:\s*[>|])+")
# What a CI job, a program's log or the journal puts before each line.
_LOG_PREFIX = re.compile(
    r"^(?:\d{4}-\d\d-\d\dT[\d:.]+Z |\[[\d/ :.T-]{8,30}\](?: [a-z][\w-]*:)?"
    r"|[A-Z][a-z]{2} [ \d]\d [\d:]{8} \S+ [\w.@-]+\[\d+\]:|/dev/\S+ \|)"
)


class DumpLine(NamedTuple):
    number: int
    text: str


def lines_of(data: bytes) -> list[DumpLine]:
    """Return the lines that have any text, without indentation, quoting or markup."""
    # The first encoding that fits is taken. A statistical detector misreads some short pastes, even in valid UTF-8.
    pasted = UnicodeDammit(data, user_encodings=[json.detect_encoding(data), "cp1252"]).unicode_markup or ""
    lines: list[DumpLine] = []
    for number, raw in enumerate(re.split(r"\r*\n|\r", pasted), 1):
        text = _as_printed(raw[:_LONGEST_LINE])
        if lines and _continues_command(lines[-1].text, text):
            start = lines.pop()
            lines.append(DumpLine(start.number, f"{start.text.removesuffix(_BACKSLASH)} {text}"[:_LONGEST_LINE]))
        elif text:
            lines.append(DumpLine(number, text))
    return lines


def _as_printed(text: str) -> str:
    text = _HTML_ENTITIES.sub(lambda entity: html.unescape(entity[0]), text)
    text = _TERMINAL_ESCAPES.sub("", text)
    text = _LOG_PREFIX.sub("", text)
    text = text.translate(_LOOK_ALIKES)
    text = _QUOTING.sub("", text).strip()
    return _MARKUP.sub("", text).strip()


def _continues_command(command: str, text: str) -> bool:
    """Return whether a command was wrapped: by a backslash, or by a mail program before an option or within quotes."""
    if "-ctl" not in command or "-ctl" in text:
        return False
    if command.endswith(_BACKSLASH) or re.match(r"--?[a-zA-Z]|[a-z]+=\w+,", text):
        return True
    has_open_quotes = command.count('"') % 2 or command.count("'") % 2 or command.endswith((" -V", " -l", " -R"))
    return bool(has_open_quotes and re.search(r"media-ctl.* -[-VlfR]", command) and re.search(r"[]\"']|->", text))
