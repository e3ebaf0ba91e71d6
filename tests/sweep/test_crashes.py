"""What counts as a crash, beyond the command's own death by a signal."""

import json
import os
import platform
import re
import sys

import pytest

import rig
from shell import PROGRAMS, cli
from v4l2_mock.sweep import crashes

pytestmark = pytest.mark.timeout(600)

ONE_RULE = ("-p", "webcam", "--only", "open*EBUSY:when=1+", "--json")
OPEN = "import os\ndef main():\n    os.open('/dev/video0', os.O_RDWR)\n"
FALLS = r"""
#include "%s/checks.h"
static int deeper(int depth) { volatile char room[4096] = { 0 }; return depth < 0 ? 0 : deeper(depth + 1) + room[0]; }
static int fall(int count, char **arguments) {
	if (!strcmp(arguments[1], "abort")) abort();
	if (!strcmp(arguments[1], "null")) *(volatile int *)(long)(count - 2) = 1;
	if (!strcmp(arguments[1], "overflow")) return deeper(count);
	return !strcmp(arguments[1], "kill") ? kill(getpid(), SIGKILL) : 1;
}
int main(int count, char **arguments) { return open(VIDEO, O_RDWR) < 0 && fall(count, arguments); }
"""
GO = """package main
import "os"
func main() {
	var sizes []int
	if _, err := os.Open("/dev/video0"); err == nil { sizes = append(sizes, 0) }
	os.Exit(sizes[0])
}
"""


def findings(*command, **options):
    report = json.loads(cli("sweep", *ONE_RULE, "--", *command, check=False, **options).stdout)
    assert report["runs"] == 1, report
    return [(each["kind"], each["detail"]) for each in report["findings"]]


@pytest.mark.parametrize("flag", ["-B", "-I"])
def test_an_uncaught_exception_is_a_crash(flag):
    assert findings(sys.executable, flag, "-c", OPEN + "main()") == [("crash", "uncaught OSError at <string>:3")]


def test_so_it_is_in_a_thread_and_behind_a_script_that_hides_it():
    in_a_thread = OPEN + "import threading; threading.Thread(target=main).start()"
    hidden = ("sh", "-c", '"$@" 2>/dev/null; true', "sh", sys.executable, "-c", OPEN + "main()")
    assert findings(sys.executable, "-c", in_a_thread) == findings(*hidden) != []


def test_an_exception_that_is_caught_and_printed_is_none_and_the_usual_sitecustomize_still_loads(tmp_path):
    (tmp_path / "sitecustomize.py").write_text("MARK = 7")
    script = "import sitecustomize, traceback\nassert sitecustomize.MARK\ntry: main()\nexcept OSError:\n"
    script += "    traceback.print_exc()\n    exit(1)"
    assert not findings(sys.executable, "-c", OPEN + script, env=os.environ | {"PYTHONPATH": str(tmp_path)})


def test_a_go_panic_is_a_crash(tmp_path):
    (tmp_path / "go.mod").write_text("module panics\ngo 1.18\n")
    (tmp_path / "main.go").write_text(GO)
    (out := tmp_path / "out").mkdir()
    ((kind, detail),) = findings(rig.compile_go(tmp_path, out))
    assert kind == "crash" and "index out of range" in detail


@pytest.mark.parametrize(
    ("output", "cause"),
    [
        ("thread 'main' panicked at 'no camera', src/main.rs:4:37\n", "panic at src/main.rs:4"),
        ("thread 'main' panicked at src/main.rs:4:37:\nno camera\n", "panic at src/main.rs:4"),
        ("\nthread 'grab' (812) panicked at src/main.rs:4:37:\nno camera\n", "panic at src/main.rs:4"),
        ("panic: no\n\ngoroutine 1 [running]:\nmain.grab(...)\n\t/src/grab.go:12 +0x1d\n", "panic at grab.go:12"),
        ("fatal error: cannot open the camera\n", None),
        ("recovered from panic: no\ngoroutine 1 [running]:\n", None),
    ],
)
def test_a_panic_is_known_by_its_runtimes_words(output, cause):
    crash = crashes.from_runtimes([], output, failed=True)
    assert (crash and crash.cause) == cause


@pytest.fixture(scope="module", params=[(), ("-static",)], ids=["dynamic", "static"])
def behind_a_script(request, tmp_path_factory):
    folder = tmp_path_factory.mktemp("falls")
    (folder / "falls.c").write_text(FALLS % PROGRAMS)
    return "sh", "-c", '"$0" "$1" 2>/dev/null; true', rig.compile_c(folder / "falls.c", folder, *request.param)


@pytest.mark.parametrize(("way", "signal"), [("null", "SIGSEGV"), ("abort", "SIGABRT"), ("kill", ""), ("exit", "")])
def test_the_crash_of_a_descendant_that_used_a_device_is_one(behind_a_script, way, signal):
    assert findings(*behind_a_script, way) == ([("crash", f"falls was killed by {signal}")] if signal else [])


@pytest.mark.parametrize(
    ("flags", "way", "stack"),
    [
        (["-g"], "null", ["fall (falls.c:6)", "main (falls.c:10)"]),
        (["-g", "-no-pie"], "null", ["fall (falls.c:6)", "main (falls.c:10)"]),
        (["-g"], "abort", ["", "fall (falls.c:5)", "main (falls.c:10)"]),
        (["-g", "-static"], "null", ["fall (falls.c:6)"]),
        (["-s"], "null", ["falls+0x", "falls+0x"]),
    ],
)
def test_a_native_crash_has_its_stack_or_its_place(tmp_path, flags, way, stack):
    rig.need("addr2line")
    (tmp_path / "falls.c").write_text(FALLS % PROGRAMS)
    program = rig.compile_c(tmp_path / "falls.c", tmp_path, "-O0", *flags)
    (finding,) = json.loads(cli("sweep", *ONE_RULE, "--", program, way, check=False).stdout)["findings"]
    assert all(shown.startswith(meant) for shown, meant in zip(finding["stack"][: len(stack)], stack, strict=True))
    assert finding["cause"].startswith(f"in {next(filter(None, stack))}")


def test_the_descendant_notes_that_itself_for_kernels_that_do_not_tell(behind_a_script, v4l2_mock):
    v4l2_mock.plug("webcam")
    v4l2_mock.inject("open:error=EBUSY")
    notes = crashes.start_log(v4l2_mock._server.folder.root)
    assert v4l2_mock.run([behind_a_script[-1], "null"]).returncode == -11
    assert crashes.from_descendants(notes.read_text().splitlines(), []).detail == "falls was killed by SIGSEGV"


def test_a_descendants_stack_overflow_is_a_crash_where_the_kernel_tells(behind_a_script):
    if tuple(map(int, re.findall(r"\d+", platform.release())[:2])) < (6, 15):
        pytest.skip("only Linux 6.15 and later keep a stranger's exit status")
    assert findings(*behind_a_script, "overflow") == [("crash", "falls was killed by SIGSEGV")]


def test_the_crash_of_a_descendant_that_used_no_device_is_none():
    assert not findings("sh", "-c", "true </dev/video0 || sh -c 'kill -SEGV $$'; true")
