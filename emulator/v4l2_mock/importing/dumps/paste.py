"""Getting back to what was printed, from what was pasted into a bug report or a mail."""

import codecs
import html
import re
from typing import NamedTuple

MOST_BYTES = 4 << 20
_LONGEST_LINE = 1000
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"), (codecs.BOM_UTF32_BE, "utf-32"), (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"), (codecs.BOM_UTF16_BE, "utf-16"),
)  # fmt: skip
_LOOK_ALIKES = {0xA0: " ", 0x2018: "'", 0x2019: "'", 0x201C: '"', 0x201D: '"', 0x200B: "", 0xFEFF: "", 0xD7: "x"}
_ESCAPES = re.compile(r"\x1b(?:\[[0-9;?]*[A-Za-z]|\][^\x07\n]*\x07)")
_MARKUP = re.compile(r"^(?:```|~~~)\w*$|`+$|^`+|</?(?:pre|code|details|summary|br|p)\s*/?>|\[/?(?:code|quote)\]")
_QUOTING = re.compile(r"^(?:\s*[>|])+")
# What a CI job, a program's log or the journal puts before each line.
_LOG_TIME = re.compile(
    r"^(?:\d{4}-\d\d-\d\dT[\d:.]+Z |\[[\d/ :.T-]{8,30}\](?: [a-z][\w-]*:)?"
    r"|[A-Z][a-z]{2} [ \d]\d [\d:]{8} \S+ [\w.@-]+\[\d+\]:|/dev/\S+ \|)"
)


class Line(NamedTuple):
    number: int
    text: str


def _decode(data: bytes) -> str:
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), None)
    if not encoding and data.count(0) > len(data) // 4:
        encoding = "utf-16-le" if data[1::2].count(0) > data[::2].count(0) else "utf-16-be"
    try:
        return data.decode(encoding or "utf-8", errors="replace" if encoding else "strict")
    except UnicodeDecodeError:
        return data.decode("cp1252", errors="replace")


def lines_of(data: bytes) -> list[Line]:
    """The lines that have any text, without indentation, quoting or markup."""
    lines: list[Line] = []
    for number, raw in enumerate(re.split(r"\r*\n|\r", _decode(data)), 1):
        text = re.sub(r"&(?:gt|lt|amp|quot|nbsp|#39);", lambda found: html.unescape(found[0]), raw[:_LONGEST_LINE])
        text = _LOG_TIME.sub("", _ESCAPES.sub("", text)).translate(_LOOK_ALIKES)
        text = _MARKUP.sub("", _QUOTING.sub("", text).strip()).strip()
        if lines and lines[-1].text.endswith("\\") and "-ctl" in lines[-1].text:
            lines[-1] = lines[-1]._replace(text=f"{lines[-1].text[:-1]} {text}"[:_LONGEST_LINE])
        elif text:
            lines.append(Line(number, text))
    return lines
