"""Drafting a video node, with its inputs or outputs."""

from dataclasses import replace

from v4l2_mock.abi import v4l2
from v4l2_mock.arithmetic import notation
from v4l2_mock.arithmetic.buscodes import carries
from v4l2_mock.arithmetic.pixels import fourcc_code, known_formats, pixel_format
from v4l2_mock.arithmetic.sizes import SizeRange
from v4l2_mock.driver.state.signal_port import STATUS_WITHOUT_LOCK
from v4l2_mock.driver.state.subdev import ANY_SIZE
from v4l2_mock.importing.drafting.commented_yaml import Sheet
from v4l2_mock.importing.drafting.formats import Setting, draft_formats
from v4l2_mock.importing.drafting.timings import draft_raster, has_timings
from v4l2_mock.importing.facts import FormatFacts, FrameFacts, NodeFacts, PortFacts, SizeFacts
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
        draft_raster(node, port, raster, setting, transmitter=node.kind == "output")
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
    # A receiver's status follows its signal, which is taken to be absent if the status alone says so.
    signal = (state.signal or "no-link") if setting.raster else None
    if status := port.status & ~(STATUS_WITHOUT_LOCK[signal] if isinstance(signal, str) else 0):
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
