"""Drafting one node, with its inputs, outputs or pads."""

import copy
from dataclasses import replace
from typing import Any

from v4l2_mock.abi import v4l2
from v4l2_mock.arithmetic import notation, standards
from v4l2_mock.arithmetic.buscodes import carries
from v4l2_mock.arithmetic.pixels import fourcc_code, known_formats, pixel_format
from v4l2_mock.arithmetic.sizes import Size, SizeRange
from v4l2_mock.driver.cable import television_colorspace
from v4l2_mock.driver.subdev import ANY_SIZE
from v4l2_mock.frontends.importers.draft_controls import draft_control
from v4l2_mock.frontends.importers.draft_formats import Setting, draft_formats
from v4l2_mock.frontends.importers.draft_timings import draft_analogue, draft_timings, has_timings
from v4l2_mock.frontends.importers.facts import FormatFacts, FrameFacts, NodeFacts, PortFacts, SizeFacts
from v4l2_mock.frontends.importers.sheet import Sheet
from v4l2_mock.profile.values import CAPABILITIES

# The bits that follow from a node's other keys.
OWN_CAPABILITIES = (
    v4l2.CAP_VIDEO_CAPTURE | v4l2.CAP_VIDEO_OUTPUT | v4l2.CAP_VIDEO_CAPTURE_MPLANE | v4l2.CAP_VIDEO_OUTPUT_MPLANE
    | v4l2.CAP_META_CAPTURE | v4l2.CAP_READWRITE | v4l2.CAP_STREAMING | v4l2.CAP_EXT_PIX_FORMAT
    | v4l2.CAP_DEVICE_CAPS | v4l2.CAP_IO_MC
)  # fmt: skip
_LIKELIEST = ("UYVY", "YUYV", "RGB3", "GREY")


def device_caps(node: NodeFacts) -> int | None:
    caps: int | None = node.identity.get("device_caps", node.identity.get("capabilities"))
    return caps


def _draft_raster(node: NodeFacts, port: PortFacts, sheet: Sheet, setting: Setting, *, transmitter: bool) -> None:
    if has_timings(port):
        power = next((each for each in node.controls.values() if each["id"] == v4l2.CID_DV_RX_POWER_PRESENT), {})
        powered = bool(power.get("value", 1))
        power["follows signal"] = not transmitter and (powered or port.state.signal in (None, "no-link"))
        sheet["dv_timings"], timings = draft_timings(port, transmitter=transmitter, powered=powered)
        setting.raster, setting.colorspace = Size(*timings[:2]), television_colorspace(timings, 0)
    elif analogue := draft_analogue(port):
        sheet["analogue"], standard = analogue
        setting.raster, setting.colorspace = standards.raster(standard).size, television_colorspace(None, standard)
    if port.edid is not None:
        sheet["edid"] = port.edid.hex() or "empty"
    setting.follows |= bool(setting.raster)


def _likely_format(port: PortFacts, upstream: FrameFacts | None) -> FormatFacts:
    candidates = [*map(fourcc_code, _LIKELIEST), *(each.code for each in known_formats() if each.memory_planes == 1)]
    if upstream and upstream.number:
        number = next((each for each in candidates if carries(upstream.number, each)), candidates[0])
    else:
        number = candidates[0 if has_timings(port) else 1]
    return FormatFacts(number, listed=False, guessed=True)


def _draft_connector(
    node: NodeFacts, index: int, source: tuple[str, Setting] | None, upstream: FrameFacts | None
) -> Sheet:
    port, sheet = node.port(index), Sheet()
    sheet.put("name", port.name, f"{'Output' if node.kind == 'output' else 'Input'} {index}")
    setting = (
        replace(source[1], on_pad=False, follows=True, fed=True) if source else Setting(on_pad=False, follows=False)
    )
    raster = Sheet()
    if source:
        sheet["source"] = source[0]
    else:
        _draft_raster(node, port, raster, setting, transmitter=node.kind == "output")
    state, current = port.state, port.state.current
    if not state.formats and not (current and current.number is not None):
        shown = node.port().state.formats
        state.formats = [FormatFacts(each.number, each.description, each.flags, guessed=True) for each in shown]
        state.formats = state.formats or [_likely_format(port, upstream)]
    if upstream and upstream.size and not source and not current and not setting.raster:
        state.current = FrameFacts(size=upstream.size)
        for each in state.formats:
            each.sizes = each.sizes or [SizeFacts(SizeRange(*ANY_SIZE[:3], upstream.size), guessed=True)]
    draft_formats(state, setting, sheet)
    sheet.update(raster)
    if state.crop:
        sheet["crop"] = state.crop == "true" or state.crop
    derived = (
        v4l2.IN_ST_NO_SIGNAL | v4l2.IN_ST_NO_H_LOCK
        if setting.raster and state.signal not in (None, "no-link")
        else v4l2.IN_ST_NO_SIGNAL * bool(setting.raster)
    )
    locked = not isinstance(state.signal, str | None)
    if node.kind == "capture" and (status := port.status if locked else port.status & ~derived):
        sheet["status"] = notation.flag_names(status, v4l2.family("IN_ST_"))
    return sheet


def _draft_queue(node: NodeFacts, sheet: Sheet) -> None:
    caps, settings = device_caps(node), node.settings
    methods = settings.get("io", ["mmap", "userptr", "dmabuf"])
    if caps is not None and node.kind != "metadata":
        methods = [*(methods if caps & v4l2.CAP_STREAMING else ()), *(["read"] if caps & v4l2.CAP_READWRITE else ())]
    if len(methods) < 4 and (caps is not None or settings.get("read_buffers") == 0) and node.kind != "metadata":
        sheet["io"] = methods
    if (count := settings.get("read_buffers", 2)) != 2 and 1 <= count <= 32 and "read" in sheet.get("io", ["read"]):
        sheet["min_buffers"] = count
    if settings.get("max_buffers", 32) != 32:
        sheet["max_buffers"] = min(settings["max_buffers"], 1024)
    if extra := (caps or 0) & ~OWN_CAPABILITIES:
        sheet["capabilities"] = notation.flag_names(extra, CAPABILITIES)


def draft_video(node: NodeFacts, sheet: Sheet, source: tuple[str, Setting] | None, upstream: FrameFacts | None) -> None:
    """`source` is the sub-device whose settings are the node's too. `upstream` is what a link brings."""
    _draft_queue(node, sheet)
    if node.kind == "metadata":
        return
    count = max([*node.ports, node.selected or 0]) + 1
    order = sorted(range(count), key=lambda index: index != (node.selected or 0))  # the others borrow its formats
    drafts = {index: _draft_connector(node, index, source, upstream) for index in order}
    formats = (each for port in node.ports.values() for each in port.state.formats)
    if node.multiplanar or any(pixel_format(each.number).memory_planes > 1 for each in formats):
        sheet["multiplanar"] = True
    caps = device_caps(node)
    if caps & v4l2.CAP_IO_MC if caps is not None else upstream and not source:
        if count == 1 and not {"dv_timings", "analogue"} & drafts[0].keys():
            sheet.put("media_controller", None if caps is None else True, True)
        elif caps:
            sheet["capabilities"] = [*sheet.get("capabilities", ()), "io_mc"]
    if node.selected:
        sheet["selected"] = node.selected
    sheet["inputs" if node.kind == "capture" else "outputs"] = [drafts[index] for index in range(count)]


def draft_subdev(node: NodeFacts, sheet: Sheet) -> Setting:
    """Returns what surrounds its formats, for a video node that it feeds."""
    if node.identity.get("capabilities", 0) & v4l2.SUBDEV_CAP_RO_SUBDEV:
        sheet["read_only"] = True
    if not node.has_node:
        sheet["devnode"] = False
    if node.function is not None:
        sheet["function"] = notation.choice_name(node.function, v4l2.family("MEDIA_ENT_F_"))
    ports = [node.port(index) for index in range(max(node.ports, default=-1 if node.controls else 0) + 1)]
    pads, setting = [Sheet() for _ in ports], Setting(on_pad=True, follows=False)
    rasters = [Sheet() for _ in ports]
    for port, pad, raster in zip(ports, pads, rasters, strict=True):
        pad.put("direction", port.direction, "source" if port is ports[-1] else "sink")
        sends = (
            pad["direction"] == "source"
            and not port.state.signal
            and ("QUERY_DV_TIMINGS" in node.lacks or node.function == v4l2.MEDIA_ENT_F_DV_ENCODER)
        )
        _draft_raster(node, port, raster, setting, transmitter=sends)
    has_sink = any(
        pad["direction"] == "sink" and (port.state.formats or port.state.current)
        for port, pad in zip(ports, pads, strict=True)
    )
    sink_sizes = [
        port.state.current.size
        for port, pad in zip(ports, pads, strict=True)
        if pad["direction"] == "sink" and port.state.current
    ]
    timed = max(
        (port for port in ports if _has_intervals(port)), key=lambda port: port.direction != "sink", default=None
    )
    for port, pad, raster in zip(ports, pads, rasters, strict=True):
        state, own = port.state, copy.copy(setting)
        size = state.current and state.current.size
        passes_on = has_sink and (pad["direction"] == "sink" or not size or sink_sizes[:1] == [size])
        own.follows = bool(setting.raster) or (passes_on and port is not timed)
        for each in state.formats:
            if own.follows and [entry.size[:2] for entry in each.sizes] in ([(size, size)], [ANY_SIZE[:2]]):
                each.sizes = each.sizes if port is timed else []
            for entry in each.sizes if port is not timed else ():
                entry.intervals, entry.interval_range = [], None
        if port is not timed:
            state.interval = None
        draft_formats(state, own, pad)
        if (
            pad["direction"] == "source"
            and own.follows
            and "size" in pad.get("default", ())
            and not any(each.sizes for each in state.formats)
        ):
            del pad["default"]["size"]
        if pad.get("default") == {}:
            del pad["default"]
        pad.update(raster)
        if state.crop and state.formats:
            pad["crop"] = state.crop == "true" or state.crop
    if pads:
        sheet["pads"] = pads
    return setting


def _has_intervals(port: PortFacts) -> bool:
    listed = (entry.intervals or entry.interval_range for each in port.state.formats for entry in each.sizes)
    return bool(port.state.interval and (port.state.current or port.state.formats)) or any(listed)


def draft_controls(controls: dict[str, dict[str, Any]], sheet: Sheet) -> None:
    if controls:
        sheet["controls"] = Sheet(**{key: draft_control(key, known) for key, known in controls.items()})
