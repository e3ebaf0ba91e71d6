"""Traces, made line by line."""

import io
import json

from shell import CHECKOUT
from v4l2_mock.pages.trace_page import trace_page

RELEASED = CHECKOUT / "tests/release/stored/trace.jsonl"
HOSTILE = "</script><script>hacked=1</script><!--<img src=x onerror=hacked=1>\"'&amp;</noscript>\udc80\0\x1b\u202e é😀"
HOSTILE_SHOWN = HOSTILE.replace("\udc80\0\x1b\u202e", r"\udc80\x00\x1b\u202e")


def line(time, call, **keys):
    plain = {"time": time, "pid": 7, "process": "app", "node": "video0", "call": call, "args": {}}
    return plain | {"result": -1 if keys.get("errno") else 0, "errno": None, "answer": None, "rules": []} | keys


def frame(time, sequence, flags=0, **keys):
    return line(time, "DQBUF", answer={"sequence": sequence, "flags": flags}, **keys)


def event(time, call, rules=(), **args):
    return line(time, call, pid=0, process="", args=args, rules=list(rules))


def blocked(time, seconds, call="DQBUF", why="no signal", **keys):
    return line(time, "blocked", args={"call": call, "seconds": seconds, "why": why}, **keys)


def streaming(frames):
    """A hundred frames a second, from time 0."""
    return [line(0, "open", signal="1280x720p60"), line(0, "STREAMON"), *(frame(n / 100, n) for n in range(frames))]


def as_bytes(lines):
    return "".join(f"{json.dumps(each)}\n" for each in lines).encode()


def page_of(lines, name="trace.jsonl"):
    return trace_page(io.BytesIO(as_bytes(lines)), name)
