"""`v4l2-mock frames` on each kind of file, and on what FFmpeg really captures."""

import io
import subprocess
import sys

import pytest
from click.testing import CliRunner

import rig
from pictures.frames import bars, canvas_of, ffmpeg
from v4l2_mock import check_frames
from v4l2_mock.cli.frames import frames
from v4l2_mock.pictures.conversion import decode_image


def frame(number, size=(320, 180)):
    canvas = canvas_of("YUYV", *size)
    return decode_image(canvas, bars(canvas).paint(number))


def encoded(number, kind, size=(320, 180), **options):
    file = io.BytesIO()
    frame(number, size).save(file, kind, **options)
    return file.getvalue()


def command(*arguments):
    result = subprocess.run([sys.executable, "-m", "v4l2_mock", "frames", *arguments], capture_output=True, text=True)
    return result.returncode, result.stdout + result.stderr


def found(picture):
    return [(problem.kind, *problem.frames) for problem in check_frames(picture)]


@pytest.fixture(autouse=True)
def in_own_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_a_glob_and_a_folder_pass_and_a_deliberate_order_is_judged(tmp_path):
    for number in range(8, 12):
        frame(number, (32 * number, 180)).save(f"{number}.ppm")
    (tmp_path / "log.txt").write_text("no picture")
    assert command("10.ppm", "11.ppm", "8.ppm", "9.ppm") == (0, "4 good frames, from number 8 to 11\n")
    assert found(tmp_path) == []
    status, output = command("9.ppm", "8.ppm")
    assert status == 1 and output.startswith("8.ppm: frame 8 is reordered")


def test_no_frames_are_a_failure_and_what_cannot_be_judged_is_bad_usage(tmp_path):
    status, output = command(".")
    assert status == 1 and "no frames" in output
    assert command("*.ppm") == (2, "v4l2-mock: cannot open *.ppm: No such file or directory\n")
    assert CliRunner().invoke(frames, []).exit_code == 2
    (tmp_path / "frames.yuv").write_bytes(bars(canvas_of("YUYV")).paint(0)[0])
    status, output = command("frames.yuv")
    assert status == 2 and "ffmpeg -f rawvideo" in output


def test_raw_frames_under_any_name_are_not_taken_for_a_video():
    with pytest.raises(ValueError, match="ffmpeg -f rawvideo"):
        check_frames(bytes(bars(canvas_of("YUYV")).paint(0)[0]))


def test_judging_an_image_loads_none_of_the_emulator():
    frame(0).save("0.ppm")
    arguments = [sys.executable, "-v", "-m", "v4l2_mock", "frames", "0.ppm"]
    log = subprocess.run(arguments, capture_output=True, text=True, check=True).stderr
    names = ("numpy", "av", "pydantic", "trio", "ruamel", "v4l2_mock.abi")
    assert [name for name in names if f"import '{name}'" in log] == ["numpy"]


@pytest.mark.parametrize("kind", ["JPEG", "PPM", "PNG"])
def test_every_image_of_several_end_to_end_is_judged(kind):
    images = [encoded(number, kind, (320 + 32 * number, 180)) for number in range(4)]
    assert found(b"".join(images)) == found(bytes(99).join(images)) == []
    assert found(b"".join([*images[:2], images[3]])) == [("lost", "frames[0][2]")]
    assert found(b"".join(images)[:-1]) == [("damage", "frames[0][3]")]


def test_jpegs_are_found_after_a_truncated_one_and_not_in_a_thumbnail():
    first, second, third = (encoded(number, "JPEG", comment=encoded(99, "JPEG")) for number in range(3))
    assert found(first + second[:-1000] + third) == [("damage", "frames[0][1]")]


@pytest.mark.parametrize("kind", ["JPEG", "PPM", "PNG", "BMP", "TIFF", "WEBP"])
def test_a_truncated_or_empty_file_is_damage(tmp_path, kind):
    data, path = encoded(0, kind), tmp_path / f"frame.{kind.lower()}"
    for length in (0, 1, 5, 30, len(data) // 2, len(data) - 20):
        path.write_bytes(data[:length])
        assert found(path) == [("damage", str(path))], length


@pytest.mark.parametrize("suffix", ["gif", "png", "tiff"])
def test_every_frame_of_an_animation_is_judged(suffix):
    frame(0).save(f"a.{suffix}", save_all=True, append_images=[frame(1), frame(3)])
    assert found(f"a.{suffix}") == [("lost", f"a.{suffix}[2]")]


@pytest.mark.parametrize(
    "output", ["-pix_fmt yuv420p a.mp4", "-c:v mpeg4 a.avi", "-c:v mjpeg a.mkv", "-vf pad=320:320:-1:-1 a.mpg"]
)
def test_a_video_passes_but_for_the_frame_that_it_lacks(output):
    images = b"".join(encoded(number, "PPM") for number in range(15) if number != 9)
    ffmpeg("-f", "ppm_pipe", "-i", "-", *output.split(), stdin=images)
    name = output.split()[-1]
    assert found(name) == [("lost", f"{name}[9]")]


def test_a_video_that_was_never_finished_is_damage(tmp_path):
    ffmpeg("-f", "ppm_pipe", "-i", "-", "a.mp4", stdin=encoded(0, "PPM"))
    (tmp_path / "cut.mp4").write_bytes((tmp_path / "a.mp4").read_bytes()[:1000])
    assert found("cut.mp4") == [("damage", "cut.mp4")]


@pytest.mark.parametrize(
    ("rule", "problems"),
    [
        (None, []),
        ("frame:when=3:drop", [("lost", "./3.ppm")]),
        ("frame:when=3:corrupt", [("damage", "./3.ppm")]),
    ],
)
def test_what_ffmpeg_captures_is_judged(v4l2_mock, rule, problems):
    v4l2_mock.set_clock("fast")
    v4l2_mock.plug("hdmi-capture")
    if rule:
        v4l2_mock.inject(rule)
    arguments = "-v error -nostdin -f v4l2 -i /dev/video0 -frames 4 -fps_mode passthrough %d.ppm"
    v4l2_mock.run([rig.need("ffmpeg"), *arguments.split()], check=True)
    assert found(".") == problems
