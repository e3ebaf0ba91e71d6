"""The pages' HTML, in which users' text can only be text, and their figures in words.

Text reaches a page in two ways. `tag` escapes it. `packed` hides it in base64, from which the script puts it in
text nodes. Besides, the page's policy lets no script run but its own, and lets nothing be fetched.
"""

import base64
import gzip
import hashlib
import html
import json
import re
from importlib.resources import files

# Control characters but tab and newline, marks that reorder text, and surrogates. elements.js has the same.
_UNSEEN = re.compile("[\0-\x08\x0b-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff]")
_SCRIPTS = ("elements.js", "trace.js", "lanes.js", "timeline.js", "table.js", "page.js")
_STYLES = ("page.css", "viewer.css")


class Markup(str):
    """A string that is HTML already, and is not escaped again."""


def tag(name: str, /, *children: str, **attributes: str) -> Markup:
    """Return an element. Its attributes are named as in Python: `class_`, `data_line`."""
    spelt = "".join(f' {key.rstrip("_").replace("_", "-")}="{_escaped(value)}"' for key, value in attributes.items())
    return Markup(f"<{name}{spelt}>{joined(*children)}</{name}>")


def joined(*parts: str) -> Markup:
    return Markup("".join(part if isinstance(part, Markup) else _escaped(part) for part in parts))


def packed(data: object) -> Markup:
    """Return an element that holds the data for the page's script, as compressed JSON."""
    compressed = gzip.compress(json.dumps(data, separators=(",", ":")).encode(), compresslevel=6, mtime=0)
    return tag("script", Markup(base64.b64encode(compressed).decode()), type="application/gzip")


def document(title: str, *body: str) -> str:
    """Return a whole page. It is all ASCII, so it survives any encoding in which it is written or served."""
    script, style = _inlined(_SCRIPTS), _inlined(_STYLES)
    policy = f"default-src 'none'; base-uri 'none'; script-src {_digest(script)}; style-src {_digest(style)}"
    page = f"""<!DOCTYPE html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta http-equiv="Content-Security-Policy" content="{policy}">
<meta name="viewport" content="width=device-width, initial-scale=1">
{tag("title", title)}
<style>{style}</style>
</head>
<body>
{tag("main", *body)}
<script type="module">{script}</script>
</body>
</html>
"""
    return page.encode("ascii", "xmlcharrefreplace").decode()


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def duration(seconds: float) -> str:
    return f"{seconds * 1000:.0f} ms" if seconds < 0.9995 else f"{seconds:,.1f} s"


def _escaped(text: str) -> str:
    return html.escape(_UNSEEN.sub(_spelt_out, text))


def _spelt_out(found: re.Match[str]) -> str:
    code = ord(found[0])
    return f"\\x{code:02x}" if code < 0x100 else f"\\u{code:04x}"


def _inlined(names: tuple[str, ...]) -> str:
    return "".join(f"\n{(files(__package__) / 'assets' / name).read_text('ascii')}" for name in names)


def _digest(text: str) -> str:
    return f"'sha256-{base64.b64encode(hashlib.sha256(text.encode()).digest()).decode()}'"
