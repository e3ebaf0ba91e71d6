"""The commands in a paste, which say what node the output is about, and the ioctls that they report as failed."""

import re

from v4l2_mock.abi import requests
from v4l2_mock.importing.dumps import timings, words
from v4l2_mock.importing.dumps.grammar import Lines
from v4l2_mock.importing.dumps.reader import Reader
from v4l2_mock.importing.facts import Facts, NodeFacts

LINES = Lines()


@LINES.anywhere(r"(?:.*[\s$#%>/:(\"'])?(v4l2-ctl|media-ctl)((?:[\s:].*)?)", wraps=False)
def _command(reader: Reader, program: str, arguments: str) -> None:
    reader.leave_section()
    reader.command = arguments
    has_options = re.search(r"\s-", arguments)  # without any, it is likely to be prose
    if program == "v4l2-ctl" and has_options:
        reader.turn_to(_node_for(reader.facts, _device_path(arguments)))


def _device_path(arguments: str) -> str:
    option = re.search(r"\s(?:-d\s*|--device[=\s]\s*)[\"']?([^\s\"';|]+)", arguments)
    device = option[1].rstrip(":,") if option else "0"
    return f"/dev/video{device}" if device.isdecimal() else device[:100]


def _node_for(facts: Facts, path: str) -> NodeFacts:
    """A paste that starts in mid-output is taken to be of the first node that it names."""
    if node := facts.node_at(path):
        return node
    is_subdev = "subdev" in path
    for node in facts.nodes:
        is_nameless = node.has_devnode and not node.path and not node.entity
        if is_nameless and node.is_subdev == is_subdev:
            node.path = path
            return node
    return NodeFacts(path, "subdev" if is_subdev else None)


LINES.ignore(r"(?:[^\s@]{1,64}@\S{1,100} )?\S{0,200}\s*[$#]")  # a bare prompt
LINES.ignore(r"-{3,}|\.\.\.|\[\.\.\.\]")  # a rule, or a cut
LINES.ignore(r"(?:BT timings|EDID|Standard) set.*|(?:ioctl : )?VIDIOC_\w+ : ok")


@LINES.anywhere(r"(?:ioctl : )?VIDIOC_(\w+) : failed : ([A-Za-z /-]+)")
def _failure(reader: Reader, ioctl: str, message: str) -> None:
    request, error = requests.named(ioctl), words.errno_name(message)
    if not request:
        raise ValueError(f"there is no ioctl {ioctl}")
    name = request.name
    if error == "ENOTTY":
        reader.node.lacks.add(name)
    elif "DV_TIMINGS" in name and error == "ENODATA":
        timings.do_not_apply(reader)
    elif name == "QUERY_DV_TIMINGS":
        timings.query_failed(reader, error)
    else:
        reader.facts.not_emulated(f"that {name} failed with {error}; the rule {name}:error={error} repeats that")
