"""What a profile may say of scalers and codecs, and of the capabilities that they alone have."""

import re

import pytest

from one_device import load, load_with_warnings
from v4l2_mock.profile.document import ProfileError


def heir(parent="codec", node="encoder", **keys):
    return {"extends": parent, "nodes": {node: keys}}


@pytest.mark.parametrize(
    ("profile", "cause"),
    [
        ({"nodes": {"n": {"type": "placeholder", "capabilities": "video_m2m"}}}, "use the type scaler, encoder or dec"),
        (heir("webcam", "camera", capabilities=["audio", "video_m2m_mplane"]), "type capture cannot claim"),
        (heir("loopback", "loopback", capabilities=0x8000), "type loopback cannot claim"),
        (heir(capabilities="video_m2m"), "video_m2m_mplane with `multiplanar: true`"),
        (heir("scaler", "scaler", capabilities="video_m2m_mplane"), "video_m2m_mplane with `multiplanar: true`"),
        (heir(type="stateless_decoder"), "stateless codecs .* not emulated"),
        (heir(requests=True), "request API are not emulated"),
        (heir(node="decoder", output_queue={"formats": ["S264"]}), "S264 is for a stateless decoder"),
        (heir(min_buffers=2, max_buffers=1), "min_buffers is above max_buffers"),
        (heir(output_queue={"default": {"size": "8x8"}}), "has no size 8x8"),
        (heir(output_queue={"sizes": [{"size": "64x64", "fps": 30}], "default": {"fps": 25}}), "has no interval"),
    ],
)
def test_a_mistake_is_explained(profile, cause):
    with pytest.raises(ProfileError, match=cause):
        load(profile)


@pytest.mark.parametrize(
    "profile",
    [
        heir(capabilities="video_m2m_mplane") | {"capabilities": "video_m2m"},
        heir(max_buffers=1),
        heir(output_queue={"default": {"fps": 25}}),
        heir(controls={"vertical_flip": {"effect": "vflip"}}),
    ],
)
def test_what_is_meant_is_taken_in_silence(profile):
    assert load_with_warnings(profile)[1] == []


@pytest.mark.parametrize(
    ("profile", "expected"),
    [
        ({"extends": "webcam", "capabilities": "video_m2m"}, "capabilities: the device claims"),
        (heir(controls={"brightness": {"effect": "brightness"}}), "effect: .*only flips"),
        (heir(node="decoder", controls={"vertical_flip": {"effect": "vflip"}}), "effect: .*on a decoder"),
        (heir(node="decoder", output_queue={"default": {"fps": 25}}), "fps: .*only an encoder's"),
        (heir(capture_queue={"selection": False}), "selection: .*coded frames"),
        (heir(output_queue={"sizes": [{"size": "64x64", "bytesperline": 256}]}), "sizes.0.bytesperline: .*no effect"),
        (heir(output_queue={"sizes": [{"size": "64x64", "intervals": [30]}]}), "intervals: .*write `fps`"),
        (heir(lacks=["G_INPUT"]), "no encoder node has that ioctl"),
    ],
)
def test_a_key_that_does_not_do_what_it_seems_to_gets_a_warning(profile, expected):
    (line,) = load_with_warnings(profile)[1]
    assert re.search(expected, line)


def test_extends_names_a_size_of_a_queue(tmp_path):
    (tmp_path / "parent.yaml").write_text("extends: codec\nnodes: {encoder: {output_queue: {sizes: [64x64, 96x96]}}}")
    profile = load(heir(str(tmp_path / "parent.yaml"), output_queue={"sizes": {"96x96": {"fps": 25}}}))
    assert [bool(size.fps) for size in profile.nodes["encoder"].output_queue.sizes] == [False, True]
