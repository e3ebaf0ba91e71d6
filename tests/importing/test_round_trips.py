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

# What a clone of a built-in profile says that it loses: the rules, and the tables by which controls choose.
LOSSES = {
    "rk3588-hdmirx-vendor": "TRY of a colorspace|TRY of a format|TRY's (colorspace|xfer_func|ycbcr_enc)",
    "vivid": "the controls for signals, patterns and faults",
}
VIVID_STEPS = """
say() { echo "$ v4l2-ctl $*"; v4l2-ctl "$@"; }
for input in 1 0; do
    say -i $input
    say --all -L --list-formats-ext --list-inputs
done
say --list-dv-timings; say --query-dv-timings
"""
WHOLE_VIVID_STEPS = """
show() { v4l2-ctl -d $1 --all -L --list-formats-{ext,out-ext,meta,meta-out} --list-{in,out}puts; }
for node in 0 1 2 3; do show $node; realpath /sys/class/video4linux/video$node; done
for input in 1 2 3; do v4l2-ctl -i $input; show 0; done
v4l2-ctl --set-dv-bt-timings index=3 --query-dv-timings
for output in 0 1; do
    v4l2-ctl -d 1 -o $output
    for size in 1,height=1 334,height=78 20000,height=20000; do v4l2-ctl -d 1 --try-fmt-video-out width=$size; done
    v4l2-ctl -d 1 -x width=800,height=600,pixelformat=NM16 --set-selection-output target=crop,width=400; show 1
done
exit 0
"""


def unnumbered(dump):
    """Without the IDs of links and interfaces, which follow from an order and from links that no dump shows."""
    return re.sub(r"(Link|ID +:) 0x0[23]\w+", r"\1", dump)


@pytest.mark.parametrize("name", builtin_profiles())
def test_a_built_in_profile_survives_clone_and_import(v4l2_mock, tmp_path, name):
    dump = dump_of(v4l2_mock, name)
    first = re.search(r"/dev/video\d+", dump)[0]
    keeps = first != "/dev/video0"
    clone = shell(v4l2_mock, f"{COMMAND} clone --switch-inputs {'--keep-numbers' * keeps} {first}")
    assert clone.returncode == 0 and bool(clone.stderr) == (name in LOSSES), clone.stderr
    assert all(re.search(LOSSES[name], note) for note in clone.stderr.splitlines()), clone.stderr
    assert clone.stdout.count("ancillary: true") == 2 * (name == "vimc")  # which no dump shows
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


def on_vivid(profile, steps):
    return cli("run", "-p", profile, "--", "bash", "-c", f"PATH={shlex.quote(rig.tools_path())}\n{steps}").stdout


def lines_but(pattern, text):
    return [line for line in text.splitlines() if not re.search(pattern, line)]


@pytest.mark.guest
def test_the_real_vivid_shows_the_same_once_cloned_or_imported(tmp_path):
    script = "modprobe vivid n_devs=1 node_types=0x1 num_inputs=2 input_types=0x3 ccs_cap_mode=0 &&"
    script += f"v4l2-mock clone --switch-inputs /dev/video0 >clone.yaml && bash -c {shlex.quote(VIVID_STEPS)} >real"
    rig.guest(script, tmp_path)
    real, changes_by_itself = (tmp_path / "real").read_text(), " gain 0x"
    (tmp_path / "import.yaml").write_text(cli("import", tmp_path / "real").stdout)
    assert len(real.splitlines()) > 3000
    for name in ("clone.yaml", "import.yaml"):
        assert lines_but(changes_by_itself, on_vivid(tmp_path / name, VIVID_STEPS)) == lines_but(
            changes_by_itself, real
        )


@pytest.mark.guest
def test_a_clone_of_the_whole_real_vivid_scales_as_it_does_and_names_the_rest(tmp_path):
    load = "modprobe vivid n_devs=1 multiplanar=2"
    script = f"{load} && v4l2-mock clone --switch-inputs /dev/video0 >clone.yaml 2>notes && rmmod vivid && {load}"
    rig.guest(f"{script} && bash -c {shlex.quote(WHOLE_VIVID_STEPS)} >real", tmp_path)
    changes = re.findall(r"changed: (?:\w+put \d, )?([^;\n]*)", (tmp_path / "notes").read_text())
    assert set(changes) == {
        "capabilities: loses tuner",
        "device capabilities: loses tuner",
        "buffer capabilities: loses requests",
        "bytes a line and a frame: 646/157106 becomes 648/157592 for YUYV 323x243",  # vivid pads no odd width
    }
    assert len((tmp_path / "clone.yaml").read_text().splitlines()) < 550

    def comparable(text):
        """Leave out the tuner, the IDs of media objects, and the gain, which changes by itself."""
        text = re.sub(r"Frequency for tuner.*\nTuner 0:\n(\t.*\n)*", "", text)
        return lines_but(r"Tuner|Camera|Cap\w+ +: 0x[^ ]+$|ID +: 0x|Pad 0x| gain 0x", text)

    real = (tmp_path / "real").read_text()
    assert "16384/8640" in real and "Width 400" in real
    assert comparable(on_vivid(tmp_path / "clone.yaml", WHOLE_VIVID_STEPS)) == comparable(real)
