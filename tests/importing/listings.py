"""The lines of a paste that its imported device does not print again. This knows nothing of import's own parser."""

import re

from importing.samples import shell

LISTING = """
say() { echo "\\$ $*"; "$@" 2>&1; }
shopt -s nullglob
for node in /dev/video*; do
  say v4l2-ctl -d "$node" --all -L -n -N --list-formats-ext --list-formats-out-ext --list-formats-meta --list-standards
done
for node in /dev/v4l-subdev*; do say v4l2-ctl -d "$node" -D -L; done
for node in /dev/media*; do say media-ctl -d "$node" -p; done
"""
# The emulator's own numbers, which every profile with a graph names as assumed.
IDS = r"entity \d+|(?<=pad )(?:0x)?[0-9a-f]{7,8}|link \w+|^id *:.*"
REMARKS = r", \d+ routes?|stream[:=]0|\(maps to .*\)|\(not using libv4l2\)"
NO_FACT = r"[$#] |^-+$|^$|^index|^ioctl|^type *: (video|metadata) (capture|output)"
WORD = r"\w+(?:[=/.][\w-]+)*"  # with its label, so that min=0 max=1 is not min=1 max=0
# What other releases print, and the word in release 1.30.
SPELLINGS = {
    r"\b1 (pad|link)s": r"1 \1",
    r"\b0 link\b": "0 links",
    r"ycbcr encoding": "ycbcr/hsv encoding",
    r"^pixel format *:": "",
    r"(\d) s\b": r"\1s",
    r"(?<=[ (])0x(?=[0-9a-f]{8}\b)": "",
    r"^name *:|^\[\d+\]:": "",
}


def served_listing(mock):
    return shell(mock, LISTING).stdout


def placed_words(text):
    """Yield each line with its words, and its place: its entity and pad, its format and size, or its control."""
    entity = outer = inner = None
    for line in map(str.strip, text.splitlines()):
        plain = line.lower()
        for old, new in SPELLINGS.items():
            plain = re.sub(old, new, plain)
        plain = re.sub(f"{IDS}|{REMARKS}", "", plain)
        if found := re.match(r"- entity \d+: (.*) \(", line):
            entity, outer, inner = found[1], None, None
        elif found := re.match(r"device node name (.*)", line):
            entity = entity, found[1]
        elif found := re.match(r"(pad\d+):|(?:\[\d+\]|Pixel Format): '(.*?)'|(\w+) +(?:0x\w+ )?\(\w+\) *:", line):
            outer, inner = found[found.lastindex], None
        elif found := re.match(r"Size: .*", line):
            inner = found[0]
        is_nested = re.match(r"pad\d|\[[a-z]|crop[.:]|compose[.:]|<-|->|Size:|Interval:|\d+:", line)
        is_in_entity = is_nested and (outer or "").startswith("pad")
        if not re.search(NO_FACT, plain):
            place = (entity if is_in_entity else None, outer, inner) if is_nested else None
            yield line, place, frozenset(re.findall(WORD, plain))


def missing_lines(paste, served):
    """List the lines of a paste whose words no line in the same place has. Older releases print fewer words."""
    printed = {}
    for _, place, words in placed_words(served):
        printed.setdefault(place, set()).add(words)
    lines = (line for line, place, words in placed_words(paste) if not any(map(words.issubset, printed.get(place, ()))))
    return list(dict.fromkeys(lines))
