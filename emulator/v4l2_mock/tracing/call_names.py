"""The names of calls, as users give them."""

import re

from v4l2_mock.abi import requests
from v4l2_mock.notation import parsing
from v4l2_mock.tracing.entry import EVENTS

_NOT_IOCTLS = ("open", "close", "read", "write", "mmap", "frame", *EVENTS)


def call_name(word: str, also: tuple[str, ...] = ()) -> str:
    """Return a call's name as a trace has it, or one of `also`. A misspelt name raises ValueError."""
    if word.lower() in (*_NOT_IOCTLS, *also):
        return word.lower()
    if re.fullmatch("0x[0-9a-f]{1,8}", word.lower()):
        known = requests.BY_NUMBER.get(int(word, 16))
        return known.name if known else f"{int(word, 16):#010x}"
    if request := requests.named(word):
        return request.name
    name = re.sub("(?i)^VIDIOC_", "", word)
    raise ValueError(parsing.unknown("call", name, (*requests.BY_NAME, *_NOT_IOCTLS, *also)))
