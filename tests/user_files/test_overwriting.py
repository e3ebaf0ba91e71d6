"""No output destroys a user's file, whichever command writes it and however the file is named."""

import os
import shutil
from pathlib import Path

import pytest

from scarcity import run, without_privilege
from shell import CHECKOUT, COMMAND, cli
from v4l2_mock.server.profile_loading import load_source
from v4l2_mock.user_files import record_file
from v4l2_mock.user_files.overwriting import (
    FRAMES,
    JUNIT,
    PAGE,
    TRACE,
    CommandFiles,
    InputFile,
    OutputFile,
    files_of_command,
)

PICTURE = b"P6 2 2 255\n123456789012"
FORMATS = "formats: [{fourcc: GREY, sizes: [{size: 16x16, fps: [100]}]}]"
OUTPUT = "out: {type: output, outputs: [{name: Out, save: %s, " + FORMATS + "}]}"
CAPTURE = "in: {type: capture, inputs: [{name: In, picture: %s, " + FORMATS + "}]}"
SEND = ["dd", "if=/dev/zero", "of=/dev/video0", "bs=256", "count=20", "status=none"]
OPEN = ["sh", "-c", "true </dev/video0"]
EARLIER_TRACE = "  0.221737 my-app[6848] video0 close() = 0\n"


def profile(name, *nodes):
    Path(name).write_text(f"{{version: 1, nodes: {{{', '.join(nodes)}}}}}")
    return name


def contents():
    return {path: path.read_bytes() for path in Path().rglob("*") if path.is_file()}


@pytest.fixture(autouse=True)
def users_files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("cam.yaml").write_text("{version: 1, extends: webcam}")
    Path("pic.ppm").write_bytes(PICTURE)
    Path("known.txt").write_text("hang DQBUF:*\n")
    Path("notes").write_text("1.000000 is where it began\n")
    Path("trace").write_text(EARLIER_TRACE)
    Path("empty").touch()
    shutil.copy(shutil.which("true"), "my-app")
    for saved in ("pic.ppm", "my-app", "known.txt", "frames"):
        profile(f"saves-{saved}.yaml", OUTPUT % saved, CAPTURE % "pic.ppm")


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("run -p cam.yaml --trace cam.yaml", "--trace would overwrite cam.yaml, which is read for the profile"),
        ("run --trace ./my-app /dev/video0", "./my-app, which is not a trace"),
        ("run --trace notes", "notes, which is not a trace"),
        ("run --trace trace cat trace", "trace, which is one of the command's arguments"),
        ("run -p saves-frames.yaml --trace frames", "`save` and --trace both name frames"),
        ("run -p saves-pic.ppm.yaml", "pic.ppm, which is read for the profile"),
        ("run -p saves-my-app.yaml ./my-app", "my-app, which is a program"),
        ("run -p saves-my-app.yaml", "my-app, which is not raw frames"),
        ("run -p saves-known.txt.yaml dd if=known.txt", "known.txt, which is one of the command's arguments"),
        ("run -p saves-known.txt.yaml", "known.txt, which is the command's standard input"),
        ("sweep -p cam.yaml --junit cam.yaml", "--junit would overwrite cam.yaml"),
        ("sweep --known known.txt --html known.txt", "known.txt, which is the file of --known"),
        ("sweep --known empty --html empty", "empty, which is the file of --known"),
        ("sweep --junit trace", "trace, which is not a sweep's JUnit report"),
        ("sweep --html notes", "notes, which is not a sweep's page"),
        ("sweep -p saves-frames.yaml --html frames", "--html and `save` both name"),
        ("sweep -p saves-my-app.yaml --verify ./my-app", "my-app, which is a program"),
        ("serve -p cam.yaml --trace cam.yaml", "cam.yaml, which is read for the profile"),
        ("check saves-pic.ppm.yaml", "pic.ppm, which is read for the profile"),
    ],
)
def test_a_command_that_would_destroy_a_file_is_refused_before_any_work(line, cause):
    before, words = contents(), line.split()
    with open("known.txt") as given:
        result = cli(*words, *(["touch", "started"] if words[0] in ("run", "sweep") else []), stdin=given, check=False)
    assert result.returncode == (125 if words[0] == "run" else 2) and cause in result.stderr
    assert contents() == before


@pytest.mark.parametrize("link", [os.symlink, os.link])
def test_a_link_hides_neither_an_input_nor_another_output(link):
    link("empty", "alias")
    output = OutputFile("alias", "--trace", TRACE)
    with pytest.raises(ValueError, match="alias, which is mine"):
        CommandFiles([InputFile("empty", "mine")], [output]).check()
    with pytest.raises(ValueError, match="both name alias"):
        CommandFiles([], [OutputFile("empty", "--html", PAGE), output]).check()


def test_a_link_to_a_file_that_is_yet_to_be_made_is_that_file():
    os.symlink("new", "alias")
    with pytest.raises(ValueError, match="both name"):
        CommandFiles([], [OutputFile("new", "`save`", FRAMES), OutputFile("alias", "`save`", FRAMES)]).check()


def test_a_profile_reads_its_ancestors_its_edids_and_the_pictures_in_its_folders():
    for name in ("slides/1.ppm", "slides/trace.txt", "recorded/1.bin"):
        Path(name).parent.mkdir(exist_ok=True)
        Path(name).write_bytes(PICTURE)
    shutil.copy(CHECKOUT / "tests/release/stored/users/edid.bin", "edid")
    Path("middle.yaml").write_text("{version: 1, extends: hdmi-capture}")
    Path("top.yaml").write_text("""
        version: 1
        extends: middle.yaml
        nodes:
          capture: {inputs: {0: {edid: edid, picture: slides}}}
          other:
            type: capture
            inputs: [{name: In, formats: [{fourcc: MJPG, sizes: [64x64], compression: {replay: recorded}}]}]
    """)
    names = {Path(each.path).name for each in load_source("top.yaml").files.inputs}
    assert names == {"top.yaml", "middle.yaml", "hdmi-capture.yaml", "edid", "1.ppm", "1.bin"}


@pytest.mark.parametrize("word", ["%s", "--from=%s", "file=%s,pad=0", "file://%s", "@%s"])
def test_a_file_is_found_inside_an_argument(tmp_path, word):
    files = files_of_command(["true", word % (tmp_path / "notes")])
    with pytest.raises(ValueError, match="one of the command's arguments"):
        (files + CommandFiles([], [OutputFile("notes", "`save`", FRAMES)])).check()


@pytest.mark.parametrize("name", ["empty", "new"])
def test_a_command_may_be_told_of_a_trace_that_replaces_nothing(name):
    assert "video0 open" in cli("run", "--trace", name, "sh", "-c", 'true </dev/video0; cat "$0"', name).stdout


def test_devices_and_fifos_may_be_named_any_number_of_times():
    os.mkfifo("fifo")
    for name in ("fifo", "/dev/null"):
        CommandFiles(
            [InputFile(name, "mine")], [OutputFile(name, "--junit", JUNIT), OutputFile(name, "--html", PAGE)]
        ).check()


def test_a_file_that_cannot_be_looked_at_is_kept():
    Path("trace").chmod(0o200)
    result = run(*without_privilege(), COMMAND, "run", "--trace", "trace", "true")
    assert result.returncode == 125 and "trace, which cannot be read" in result.stderr


@pytest.mark.parametrize("name", ["new", "new.jsonl"])
@pytest.mark.parametrize("first_line", [[], ["--fault", "start:signal=no-link"]], ids=["call", "event"])
def test_a_trace_replaces_an_earlier_one(name, first_line):
    cli("run", *first_line, "--trace", name, *OPEN)
    assert os.path.getsize(name)
    cli("run", "--trace", name, "true")
    assert not os.path.getsize(name)


def test_a_released_trace_may_be_replaced():
    CommandFiles([], [OutputFile(CHECKOUT / "tests/release/stored/trace.jsonl", "--trace", TRACE)]).check()


@pytest.mark.parametrize("command", ["no-such-program", "./notes", "./no-shell", "env no-such-program"])
def test_an_earlier_trace_survives_a_command_that_could_not_start(command):
    Path("no-shell").write_text("#!/no/such/shell\n")
    Path("no-shell").chmod(0o755)
    assert cli("run", "--trace", "trace", *command.split(), check=False).returncode in (126, 127)
    assert Path("trace").read_text() == EARLIER_TRACE


def test_a_command_that_made_calls_has_started_whatever_its_status():
    cli("run", "--trace", "trace", "sh", "-c", "true </dev/video0; exit 127", check=False)
    assert "my-app" not in Path("trace").read_text() and "open" in Path("trace").read_text()


@pytest.mark.parametrize("keep", [True, False])
def test_a_trace_that_is_too_large_to_set_aside_stays_until_the_end(monkeypatch, keep):
    monkeypatch.setattr(record_file, "_MOST_SET_ASIDE", 10)
    trace = record_file.RecordFile.open("trace")
    trace.set_aside()
    trace.settle(keep_earlier=keep)
    trace.close()
    assert Path("trace").read_text() == (EARLIER_TRACE if keep else "")


def test_a_sweep_replaces_its_earlier_reports_unless_its_command_could_not_start():
    sweep = ["sweep", "-j1", "--only", "EBUSY:when=1+", "--junit", "junit", "--html", "page"]
    cli(*sweep, *OPEN)
    before = contents()
    assert cli(*sweep, "env", "no-such-program", check=False).returncode == 2 and contents() == before
    cli(*sweep, *OPEN, "second")
    assert "second" in Path("page").read_text()


def test_a_report_does_not_replace_what_the_command_wrote_meanwhile():
    script = "true </dev/video0; echo mine >junit"
    result = cli("sweep", "-j1", "--only", "EBUSY:when=1+", "--junit", "junit", "sh", "-c", script, check=False)
    assert result.returncode == 1 and "junit, which is not" in result.stderr and Path("junit").read_text() == "mine\n"


@pytest.mark.parametrize("order", [1, -1], ids=["output first", "picture first"])
def test_a_mock_refuses_a_device_whose_files_clash_with_anothers(v4l2_mock, order):
    first, second = [profile("out.yaml", OUTPUT % "pic.ppm"), profile("in.yaml", CAPTURE % "pic.ppm")][::order]
    v4l2_mock.plug(first)
    with pytest.raises(ValueError, match=r"pic\.ppm, which is read for the profile in\.yaml"):
        v4l2_mock.plug(second)
    assert len(v4l2_mock.status()["nodes"]) == 1
    v4l2_mock.reset()
    v4l2_mock.plug(second)


def test_a_mocks_program_may_read_saved_frames_but_not_what_they_would_replace(v4l2_mock):
    for _ in range(2):
        v4l2_mock.plug(profile("out.yaml", OUTPUT % "notes"))
    with pytest.raises(ValueError, match="notes, which is one of the command's arguments"):
        v4l2_mock.run(["dd", "if=notes", "of=/dev/video0"])
    v4l2_mock.run(SEND, check=True)
    v4l2_mock.run(["cmp", "-n", "256", "notes", "/dev/zero"], check=True)
