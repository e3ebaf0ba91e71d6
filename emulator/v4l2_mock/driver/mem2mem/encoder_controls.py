"""What an encoder's standard controls ask of its frames. One that the profile lacks has a usual value."""

from collections.abc import Mapping

from v4l2_mock.abi.controls import by_key
from v4l2_mock.driver.core.controls import Control
from v4l2_mock.driver.core.formats import VideoFormat
from v4l2_mock.pictures.frame_source import LEVELS, EncoderTuning, KeyFrames
from v4l2_mock.pictures.mem2mem.messages import Encoding
from v4l2_mock.video.intervals import Interval
from v4l2_mock.video.pixel_formats import pixel_format

_USUAL = EncoderTuning()
_USUAL_GOP = 30
_CONSTANT_BITRATE, _CONSTANT_QUALITY = 1, 2  # of video_bitrate_mode
_SEPARATE_BUFFER = 0  # of sequence_header_mode
_HIGHEST_QP = 51


class EncoderControls:
    def __init__(self, controls: Mapping[int, Control]) -> None:
        self._controls = controls
        self._is_forced = False
        if button := self._find("force_key_frame"):
            button.on_value.append(self._force_key_frame)

    def _force_key_frame(self) -> None:
        self._is_forced = True

    def _find(self, key: str) -> Control | None:
        control = self._controls.get(by_key()[key].id)
        return control if control and isinstance(control.value, int) else None

    def _number(self, usual: int, *keys: str) -> int:
        """Return the value of the first of these controls that is off its default, or else of the first."""
        present = sorted(filter(None, map(self._find, keys)), key=lambda control: control.value == control.default)
        return present[0].number if present else usual

    def for_next_frame(self, coded: VideoFormat, interval: Interval) -> Encoding:
        is_hevc = pixel_format(coded.fourcc).name == "HEVC"
        period = self._number(_USUAL_GOP, *(() if is_hevc else ("h264_i_frame_period",)), "video_gop_size")
        repeats = self._number(0, "repeat_sequence_header", "prepend_sps_and_pps_to_idr")
        key_frames, self._is_forced = KeyFrames(period, self._is_forced, bool(repeats)), False
        is_separate = self._number(1, "sequence_header_mode") == _SEPARATE_BUFFER
        return Encoding(coded.fourcc, 1 / interval.seconds, self._tuning(is_hevc), key_frames, is_separate)

    def _tuning(self, is_hevc: bool) -> EncoderTuning:
        codec = "hevc" if is_hevc else "h264"

        def qp(name: str, usual: int) -> int:
            return min(max(self._number(usual, f"{codec}_{name}_qp_value"), 1), _HIGHEST_QP)  # 0 would be lossless

        mode, level = self._number(0, "video_bitrate_mode"), self._number(-1, f"{codec}_level")
        has_bitrate = mode != _CONSTANT_QUALITY and self._number(1, "frame_level_rate_control_enable")
        tuning = EncoderTuning(
            bitrate=max(self._number(0, "video_bitrate"), 0) if has_bitrate else 0,
            is_constant=mode == _CONSTANT_BITRATE,
            qp=qp("i_frame", _USUAL.qp),
            lowest_qp=min(qp("minimum", _USUAL.lowest_qp), qp("maximum", _USUAL.highest_qp)),
            highest_qp=qp("maximum", _USUAL.highest_qp),
            level=level if 0 <= level < len(LEVELS[codec.upper()]) else None,
            jpeg_quality=min(max(self._number(_USUAL.jpeg_quality, "compression_quality"), 1), 100),
        )
        match codec, self._number(0, f"{codec}_profile"):
            case ("hevc", 2) | ("h264", 5):
                return tuning._replace(profile="10-bit")
            case ("hevc", _) | ("h264", 2 | 3):
                return tuning._replace(profile="main")
            case ("h264", 0 | 1):
                return tuning
        return tuning._replace(profile="high")
