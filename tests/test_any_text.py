"""The project's own parsers take anything, and either understand it or say why not."""

import random
import re

import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from doorless import DoorlessServer
from importing.samples import dump_of, imported
from v4l2_mock.faults.rule import RuleError
from v4l2_mock.notation.signals import parse_signal
from v4l2_mock.profile.builtins import builtin_profiles
from v4l2_mock.profile.document import ProfileError

ODD = [
    "0",
    "1",
    "-1",
    "7",
    "4294967296",
    "9" * 30,
    "1/0",
    "0x0",
    "0.0",
    "",
    "~",
    "[]",
    "{}",
    "*a",
    "x",
    "é",
    "\0",
    "true",
]
RULE_WORDS = """
    frame start open STREAMON G_PARM DQBUF : : : = = error EIO when 1 0 + .. if fps > arg. set. type parm.capture.
    signal 1920x1080p60 cvt- no-link , width after 2s delay until close chance 0.5 node video0 unplug { " é
    999999999999999999999999999999
""".split()  # noqa: SIM905


def mutated(text, dice):
    """Swap some words for odd ones or for other words of the text, and lose or repeat some lines."""
    pieces = re.split(r"(\w+)", text)
    for _ in range(dice.randint(1, 3)):
        pieces[dice.randrange(1, len(pieces), 2)] = dice.choice(ODD if dice.random() < 0.6 else pieces[1::2])
    lines = "".join(pieces).splitlines()
    for _ in range(dice.randint(0, 2)):
        at = dice.randrange(len(lines))
        lines[at : at + dice.choice([0, 1, 1, 6])] = [dice.choice(lines)] * dice.randint(0, 1)
    return "\n".join(lines)


@settings(max_examples=400)
@given(st.lists(st.sampled_from(RULE_WORDS), max_size=14).map("".join) | st.text(max_size=30))
@example("error=EIO")
@example("1920x1080p60,width=1280")
@example("frame:when=1:unplug")
def test_any_rule_or_signal_is_taken_or_refused(text):
    server = DoorlessServer("hdmi-capture")

    def in_force():
        return [active.rule.text for active in server.emulator.injector.active_rules]

    for rule in (text, f"QUERYCAP:{text}", f"start:signal={text}"):
        before = in_force()
        try:
            server.inject(rule)
        except RuleError as error:
            assert re.fullmatch(r"bad rule .+: .+", str(error)) and in_force() == before
        else:
            assert in_force() == [*before, rule.strip()]
    try:
        signal = parse_signal(text)
    except ValueError as error:
        assert str(error)
    else:
        assert str(signal) and any(detail is not None for detail in signal)


@pytest.mark.parametrize("name", builtin_profiles())
def test_any_profile_is_refused_with_a_place_or_makes_a_device(tmp_path, name, rounds):
    dice, text = random.Random(name), re.sub(r"(?m)^#.*\n", "", builtin_profiles()[name].read_text())
    for _ in range(rounds):
        (tmp_path / "any.yaml").write_text(mutated(text, dice))
        try:
            assert DoorlessServer(tmp_path / "any.yaml").emulator.registry.slots
        except ProfileError as error:
            mistakes = [line for line in str(error).splitlines() if "v4l2-mock migrate" not in line]
            assert mistakes and all(re.match(r".*any.yaml:\d+:\d+: ", line) for line in mistakes), error
        except RuleError:
            pass


@pytest.mark.parametrize("name", ["webcam", "rk3588-hdmirx", "ov5640", "tc358743-pi4", "camlink-4k"])
def test_any_dump_gives_a_profile_that_loads(v4l2_mock, tmp_path, name, rounds):
    dice = random.Random(name)
    dump = re.sub(r"(?s)\tIndex: 2\n.*?(?=user@)", "", dump_of(v4l2_mock, name))
    for _ in range(rounds):
        (tmp_path / "dump.txt").write_text(text := mutated(dump, dice))
        (tmp_path / "any.yaml").write_text(imported(text)[0])
        assert DoorlessServer(tmp_path / "any.yaml").emulator.registry.slots


@pytest.mark.parametrize("line", ["PAL-" * 240 + "!", "@" * 999, "[fmt:Y8/1x1" + "aa:aa" * 190 + "!", "1" * 999])
def test_no_line_of_a_dump_takes_for_ever(line):
    dump = f"Video input : 0 (In: ok)\nVideo Standard = 0x000000ff\n{line}\n"
    assert "line 3 was not understood" in imported(dump)[1][0]
