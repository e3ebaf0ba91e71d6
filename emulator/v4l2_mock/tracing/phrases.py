"""The pieces of a trace's line. Nothing from a record reaches a line as it is, since a program may have written it."""

import json
from typing import Self, TypeAlias

Phrases: TypeAlias = "dict[str, str | Phrases]"  # a structure's fields, spelt, without those that are left out

_LONGEST_TEXT = 80


class Equivalent(str):
    """A phrase for something that has several spellings, such as the intervals 1/30 and 2/60."""

    meaning: object

    def __new__(cls, text: str, meaning: object) -> Self:
        phrase = super().__new__(cls, text)
        phrase.meaning = meaning
        return phrase


def escaped(value: object) -> str:
    """Printable ASCII, which can neither break a line nor steer a terminal."""
    text = value if isinstance(value, str) else str(value)
    if text.isascii() and text.isprintable():
        return text
    return json.dumps(text)[1:-1].replace("\x7f", r"\u007f")


def quoted(value: object) -> str:
    """Any value of JSON's, cut to a readable length."""
    text = escaped(json.dumps(value, default=str))
    return text if len(text) <= _LONGEST_TEXT else f"{text[:_LONGEST_TEXT]}..."


def joined(phrases: Phrases) -> str:
    return " ".join(
        [f"{name}={{{joined(each)}}}" if isinstance(each, dict) else f"{name}={each}" for name, each in phrases.items()]
    )


def changed(before: Phrases, after: Phrases) -> Phrases:
    """What `after` says that `before` does not. A number that was left out has become 0."""
    news: Phrases = {}
    for name, now in after.items():
        earlier = before.get(name)
        if now != earlier:
            news[name] = changed(earlier, now) if isinstance(now, dict) and isinstance(earlier, dict) else now
    for name, earlier in before.items():
        if name not in after:
            news[name] = changed(earlier, {}) if isinstance(earlier, dict) else "0"
    return news
