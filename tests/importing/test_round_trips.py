"""A device, cloned or imported from its dump, shows the same again."""

import re
import shlex

import pytest

import rig
from doorless import capture
from importing.samples import dump_of, imported, shell
from one_device import load_with_warnings
from shell import COMMAND, cli
from v4l2_mock.profile.builtins import builtin_profiles

# The controls whose ranges, values or sizes vivid changes by itself.
VIVIDS_OWN = "brightness|gain|colorspace|dv_timings_signal_mode|u8_pixel_array|u32_dynamic_array"
VIVID_STEPS = """
for input in 1 0; do
    echo "$ v4l2-ctl -i $input"; v4l2-ctl -i $input
    v4l2-ctl --all -L --list-formats-ext --list-inputs
done
v4l2-ctl --list-dv-timings; v4l2-ctl --query-dv-timings
"""


def unnumbered(dump):
    return re.sub(r"Link 0x\w+", "Link", dump)


LENSES = pytest.mark.xfail(strict=True, reason="clone drops ancillary links, and import gives a lens a pad")


@pytest.mark.parametrize("name", [pytest.param(name, marks=[LENSES] * (name == "vimc")) for name in builtin_profiles()])
def test_a_built_in_profile_survives_clone_and_import(v4l2_mock, tmp_path, name):
    dump = dump_of(v4l2_mock, name)
    first = re.search(r"/dev/video\d+", dump)[0]
    keeps = first != "/dev/video0"
    clone = shell(v4l2_mock, f"{COMMAND} clone --switch-inputs {'--keep-numbers' * keeps} {first}")
    assert (clone.returncode, clone.stderr) == (0, "")
    for text in (clone.stdout, imported(dump, keep_numbers=keeps)[0]):
        (tmp_path / "again.yaml").write_text(text)
        assert load_with_warnings(tmp_path / "again.yaml")[1] == []
        assert unnumbered(dump_of(v4l2_mock, tmp_path / "again.yaml")) == unnumbered(dump)


def test_the_flags_of_entities_and_pads_survive_clone_and_import(v4l2_mock, tmp_path):
    capture = {"entity_flags": "default", "pad_flags": "must_connect"}
    profile = {"extends": "ov5640", "nodes": {"capture": capture, "receiver": {"pads": {0: {"flags": "must_connect"}}}}}
    dump = dump_of(v4l2_mock, profile)
    clone = v4l2_mock.run([COMMAND, "clone", "/dev/video0"], capture_output=True, text=True).stdout
    for text in (clone, imported(dump)[0]):
        assert text.count("[must_connect]") == 2 and text.count("entity_flags: [default]") == 1


def test_an_area_and_a_step_of_one_survive_clone_and_import(v4l2_mock):
    sizes = [{"size": {"min": "48x32", "max": "720x576", "step": "1x1"}}]
    controls = {"unit_cell_size": {"default": "1120x1400", "flags": ["read_only"]}}
    dump = dump_of(v4l2_mock, capture({"formats": [{"fourcc": "GREY", "sizes": sizes}]}, controls=controls))
    clone = v4l2_mock.run([COMMAND, "clone", "/dev/video0"], capture_output=True, text=True).stdout
    for text in (clone, imported(dump)[0]):
        assert "default: 1120x1400" in text and "step: 1x1" in text


def test_a_pad_whose_link_a_paste_leaves_out_need_not_be_connected(v4l2_mock):
    v4l2_mock.plug({"extends": "ov5640", "nodes": {"capture": {"pad_flags": "must_connect"}}})
    dump = v4l2_mock.run([rig.tool("v4l2-ctl"), "--all"], capture_output=True, text=True).stdout
    result = cli("import", "-", input=re.sub(r".*Link 0x.*", "", dump))
    assert "must_connect" not in result.stdout and "no link to it is known" in result.stderr


def test_clone_changes_nothing_and_restores_what_it_may_switch(v4l2_mock):
    v4l2_mock.plug("hdmi-capture")
    v4l2_mock.run([rig.tool("v4l2-ctl"), "-v", "pixelformat=NV12"], check=True)
    before, start = v4l2_mock.status(), len(v4l2_mock.calls())
    result = v4l2_mock.run([COMMAND, "clone", "/dev/video0"], capture_output=True, text=True)
    assert "--switch-inputs" in result.stderr and "fourcc: NV12}" in result.stdout
    assert not [call for call in v4l2_mock.calls()[start:] if re.match("S_|REQBUFS", call.name) and not call.errno]
    v4l2_mock.run([COMMAND, "clone", "--switch-inputs", "/dev/video0"], capture_output=True, check=True)
    assert v4l2_mock.status() == before


def test_clone_lists_the_ioctls_that_a_device_lacks():
    rules = [word for name in ("S_PARM", "G_INPUT", "EXPBUF") for word in ("--fault", f"{name}:error=ENOTTY")]
    assert (
        "lacks: [EXPBUF, S_PARM, G_INPUT, S_INPUT]"
        in cli("run", "-p", "webcam", *rules, "--", COMMAND, "clone", "/dev/video0").stdout
    )


@pytest.mark.parametrize(
    ("path", "cause"), [("/dev/null", "not a V4L2"), ("/etc/passwd", "not a device"), ("/dev/video99", "No such file")]
)
def test_clone_refuses_what_is_no_video_device(path, cause):
    result = cli("clone", path, check=False)
    assert (result.returncode, result.stdout) == (2, "") and cause in result.stderr


@pytest.mark.guest
def test_the_real_vivid_shows_the_same_once_cloned_or_imported(tmp_path):
    script = "modprobe vivid n_devs=1 node_types=0x1 num_inputs=2 input_types=0x3 ccs_cap_mode=0 &&"
    script += f"v4l2-mock clone --switch-inputs /dev/video0 >clone.yaml && bash -c {shlex.quote(VIVID_STEPS)} >real"
    rig.guest(script, tmp_path)
    real = (tmp_path / "real").read_text()
    (tmp_path / "import.yaml").write_text(cli("import", tmp_path / "real").stdout)

    def comparable(text):
        text = text.replace("60.000 (742500/12375)", "60.000 (60/1)")
        return [line for line in text.splitlines() if not re.match(rf" *({VIVIDS_OWN}) 0x", line)]

    assert len(comparable(real)) > 3000
    for name in ("clone.yaml", "import.yaml"):
        steps = f"PATH={shlex.quote(rig.tools_path())}\n{VIVID_STEPS}"
        assert comparable(cli("run", "-p", tmp_path / name, "--", "bash", "-c", steps).stdout) == comparable(real)
