"""The manual's text."""

import re

from shell import CHECKOUT

PAGES = {path.name: path.read_text() for path in (CHECKOUT / "README.md", *sorted(CHECKOUT.glob("docs/*.md")))}


def blocks(language, *names):
    """The fenced blocks of these pages, or of all."""
    return [block for name in names or PAGES for block in re.findall(rf"(?s)```{language}\n(.*?)```", PAGES[name])]
