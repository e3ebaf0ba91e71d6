"""vivid's capture node: its colours, the controls that follow the input, and the cables from its output."""

from functools import partial

from v4l2_mock.abi import v4l2
from v4l2_mock.abi.structs import v4l2_timecode
from v4l2_mock.driver.core.buffer_queue import Buffer
from v4l2_mock.driver.core.formats import Colours, VideoFormat
from v4l2_mock.driver.producers.capture import CaptureStream
from v4l2_mock.driver.vivid import controls
from v4l2_mock.driver.vivid.connectors import VividConnector
from v4l2_mock.driver.vivid.controls import follow, set_own, value_of
from v4l2_mock.driver.vivid.nodes import VividNode
from v4l2_mock.profile.picture_kinds import FromOutput
from v4l2_mock.video.pixel_formats import pixel_format

HSV_ENCODINGS = v4l2.HSV_ENC_180, v4l2.HSV_ENC_256
# In the order of the control's menu.
_COLORSPACE_NAMES = "smpte170m rec709 srgb oprgb bt2020 dci_p3 smpte240m 470_system_m 470_system_bg"
_COLORSPACES = [v4l2.family("COLORSPACE_")[name] for name in _COLORSPACE_NAMES.split()]
_COLOUR_CONTROLS = {
    controls.COLORSPACE: "colorspace",
    controls.XFER_FUNC: "xfer_func",
    controls.YCBCR_ENC: "ycbcr_enc",
    controls.QUANTIZATION: "quantization",
    controls.HSV_ENC: "hsv_enc",
}
_BRIGHTNESS_STEP = 128  # by which its range moves from one input to the next
_PIXELS_AN_ELEMENT = 16  # each way, in the pixel array


def colour_model(fourcc: int) -> str:
    """Return ycbcr, hsv, luma or rgb. The driver counts Y'CbCr in packed words as RGB."""
    layout = pixel_format(fourcc)
    if layout.name.startswith("HSV"):
        return "hsv"
    is_ycbcr = layout.family == "yuv" and not layout.name.endswith(("444", "555", "565", "32"))
    return "ycbcr" if is_ycbcr else "luma" if layout.family == "grey" else "rgb"


class _Stream(CaptureStream):
    def _stamp(self, buffer: Buffer) -> None:
        super()._stamp(buffer)
        set_own(self.node, controls.FRAME_COUNTER, self.periods & 0xFF)
        if self.port.standard:
            kind, rate = (v4l2.TC_TYPE_30FPS, 30) if self.port.standard & v4l2.STD_525_60 else (v4l2.TC_TYPE_25FPS, 25)
            seconds, frames = divmod(buffer.sequence, rate)
            buffer.timecode = v4l2_timecode(kind, 0, frames, seconds % 60, seconds // 60 % 60, seconds // 3600 % 24)
            buffer.flags |= v4l2.BUF_FLAG_TIMECODE


class VividCapture(VividNode):
    capture_stream_class = _Stream

    def finish_probe(self) -> None:
        self.colours = {**self.queue.format.colours._asdict(), "hsv_enc": v4l2.HSV_ENC_180}  # of the generator
        nodes = self.device.by_key.values()
        self._output = next((node for node in nodes if isinstance(node, VividNode) and node.queue.output), None)
        self._looped_output: VividNode | None = None  # whose selected output is cabled to the selected input
        self._kept = {connector: self._settings_of_input() for connector in self.connectors}
        super().finish_probe()
        for control_id in _COLOUR_CONTROLS:
            follow(self, control_id, partial(self._follow_colour, control_id))
        follow(self, controls.TIMESTAMP_SOURCE, self._follow_timestamp_source)
        follow(self, controls.REDUCED_RATE, self._follow_rate)
        for mode in (controls.STANDARD_MODE, controls.TIMINGS_MODE):
            for control in filter(None, map(self.controls.get, (mode, mode + 1))):
                control.on_value.append(partial(self._activate_menu, mode))
        for connector, control_id in self._cables.items():
            follow(self, control_id, partial(self._follow_cable, connector))
        # A change of standard's signal is announced for each input that has standards.
        analogue = [(index, port) for index, port in enumerate(self.ports) if port.standard]
        for _, port in analogue:
            port.on_source_change[:] = (partial(self.post_source_change, index) for index, _ in analogue)
        if self._output:
            self._output.on_state.append(self.note_format)
            self._output.on_set_format.append(self._announce_output_format)

    # Colours

    def coloured(self, video: VideoFormat) -> VideoFormat:
        """Return a format with the colours of the generator, or of the output at the other end of the cable."""
        if controls.COLORSPACE not in self.controls:
            return video
        colours, hsv_enc = Colours(*(self.colours[name] for name in Colours._fields)), self.colours["hsv_enc"]
        if self._looped_output:
            colours, hsv_enc = self._looped_output.queue.format.colours, v4l2.HSV_ENC_180
        is_hsv = colour_model(video.fourcc) == "hsv"
        return video._replace(colours=colours._replace(ycbcr_enc=hsv_enc) if is_hsv else colours)

    def set_format(self, chosen: VideoFormat) -> None:
        if not self.port.size:  # a webcam's interval is limited by its old size
            old = self.queue.format.mode
            if old and old.interval and chosen.mode:
                chosen = chosen._replace(mode=chosen.mode._replace(interval=old.at(old.interval).interval))
        colours = chosen.colours._asdict()
        if colour_model(chosen.fourcc) != "ycbcr":
            colours["hsv_enc"] = colours.pop("ycbcr_enc")
        self.colours |= colours
        super().set_format(chosen)
        if not self.port.size:
            self._resize_pixel_array()

    def _follow_colour(self, control_id: int) -> None:
        value = value_of(self, control_id)
        listed = {controls.COLORSPACE: _COLORSPACES, controls.HSV_ENC: HSV_ENCODINGS}.get(control_id)
        self.colours[_COLOUR_CONTROLS[control_id]] = listed[value % len(listed)] if listed else value
        self.note_format()
        for index in range(len(self.connectors)):
            self.post_source_change(index)

    def _set_colorspace(self, colorspace: int) -> None:
        set_own(self, controls.COLORSPACE, _COLORSPACES.index(colorspace))

    # What follows the input, and its timings

    def start_over(self, fourcc: int | None = None) -> None:
        self._follow_rate()
        super().start_over(fourcc)
        if timings := self.port.timings:
            self._set_colorspace(self.port.colorspace)
            set_own(self, controls.LIMITED_RGB, bool(timings.flags & v4l2.DV_FL_IS_CE_VIDEO))
        self._resize_pixel_array()

    def _resize_pixel_array(self) -> None:
        if (array := self.controls.get(controls.PIXEL_ARRAY)) and len(array.dims) == 2:
            size = self.port.size or self.queue.format.whole
            array.set_dimensions(tuple(-(-side // _PIXELS_AN_ELEMENT) for side in reversed(size)))

    def _settings_of_input(self) -> dict[int, int]:
        return {each: value_of(self, each) for each in range(controls.STANDARD_MODE, controls.TIMINGS + 1)} | {
            controls.BRIGHTNESS: value_of(self, controls.BRIGHTNESS) - _BRIGHTNESS_STEP * self.selected
        }

    def select(self, index: int) -> None:
        self._kept[self.connector], step = self._settings_of_input(), _BRIGHTNESS_STEP * (index - self.selected)
        super().select(index)
        port, kept = self.port, self._kept[self.connector]
        is_high_definition = port.timings and not (port.timings.width == 720 and port.timings.height <= 576)
        usual = v4l2.COLORSPACE_SMPTE170M if port.size else v4l2.COLORSPACE_SRGB
        self._set_colorspace(v4l2.COLORSPACE_REC709 if is_high_definition else usual)
        if (brightness := self.controls.get(controls.BRIGHTNESS)) and brightness.definition.is_a_range:
            brightness.set_range(brightness.minimum + step, brightness.maximum + step, brightness.default + step)
            set_own(self, controls.BRIGHTNESS, kept[controls.BRIGHTNESS] + _BRIGHTNESS_STEP * index)
        kept[controls.STANDARD] = kept[controls.STANDARD_MODE]  # as the driver has it
        for mode, applies in ((controls.TIMINGS_MODE, port.timings), (controls.STANDARD_MODE, port.standard)):
            self._activate(mode, bool(applies))
            self._activate(
                mode + 1, bool(applies and (kept[mode] == controls.SELECTED or (port.standard and kept[mode])))
            )
            for control_id in (mode + 1, mode) if applies else ():
                set_own(self, control_id, kept[control_id])

    def _activate(self, control_id: int, is_active: bool) -> None:
        if control := self.controls.get(control_id):
            control.set_flags(control.flags & ~v4l2.CTRL_FLAG_INACTIVE | (0 if is_active else v4l2.CTRL_FLAG_INACTIVE))

    def _activate_menu(self, mode: int) -> None:
        self._activate(mode + 1, value_of(self, mode) == controls.SELECTED)

    def _follow_rate(self) -> None:
        if not self.connector.source:
            self.connector.port.reduce_rate(bool(value_of(self, controls.REDUCED_RATE)))

    def _follow_timestamp_source(self) -> None:
        self.queue.stamps_the_start = bool(value_of(self, controls.TIMESTAMP_SOURCE))
        self.queue.timestamp_flag = v4l2.BUF_FLAG_TSTAMP_SRC_SOE if self.queue.stamps_the_start else 0

    # Cables from the output

    @property
    def _cables(self) -> dict[VividConnector, int]:
        """Map the HDMI and S-Video inputs to the controls that say what each is connected to."""
        hdmi = [each for each in self.own_connectors if each.port.timings]
        s_video = [each for each in self.own_connectors if each.port.standard and not each.spec.name.startswith("TV")]
        kinds = (hdmi, controls.FIRST_HDMI_CABLE), (s_video, controls.FIRST_S_VIDEO_CABLE)
        return {each: control_id for inputs, first in kinds for control_id, each in enumerate(inputs, first)}

    def _far_end(self, connector: VividConnector) -> VividConnector | None:
        number = value_of(self, self._cables.get(connector, 0)) - controls.FIRST_OUTPUT
        outputs = self._output.own_connectors if self._output and number >= 0 else []
        alike = [each for each in outputs if bool(each.port.timings) == bool(connector.port.timings)]
        return next(iter(alike[number:]), None)

    def _follow_cable(self, connector: VividConnector) -> None:
        connector.port.has_cable = value_of(self, self._cables[connector]) != controls.NO_CABLE
        self.device.signal_changed()
        self.note_format()
        self.post_source_change(self.connectors.index(connector))

    def _announce_output_format(self) -> None:
        for connector in self._cables if self._looped_output else ():
            self.post_source_change(self.connectors.index(connector))

    def note_format(self) -> None:
        """Show the output's frames if they fit the format, and noise on any other cable."""
        far_end, output = self._far_end(self.connector), self._output
        self._looped_output = output if output and output.connector is far_end else None
        self.queue.format = self.coloured(self.queue.format)
        self.connector.cabled_picture = "noise" if value_of(self, self._cables.get(self.connector, 0)) else None
        if (looped := self._looped_output) and looped.streaming and _raster_of(looped) == _raster_of(self):
            self.connector.cabled_picture = FromOutput(looped.key)
        self._show_edids_to_output()
        self.follow_format()

    def _show_edids_to_output(self) -> None:
        if output := self._output:
            sinks = {self._far_end(each): each.port for each in self._cables if each.port.timings}
            transmitters = [each for each in output.own_connectors if each.port.timings and each.port.has_edid]
            for each in (each for each in transmitters if not each.spec.edid):  # which no monitor is plugged into
                each.port.set_edid((each in sinks and sinks[each].edid) or b"", self.device.host.clock)
            present = sum(bool(each in sinks and each.port.edid) << bit for bit, each in enumerate(transmitters))
            for control_id in controls.SINK_PRESENCE:
                set_own(output, control_id, present)


def _raster_of(node: VividNode) -> object:
    return node.port.size, node.queue.format.fourcc, node.queue.format.field
