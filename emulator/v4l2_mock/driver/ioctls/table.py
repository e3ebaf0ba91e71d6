"""Every ioctl: its handler, which nodes have it, and the core's policy for it."""

import ctypes
from collections.abc import Callable
from typing import Any, NamedTuple

from v4l2_mock.abi import requests
from v4l2_mock.abi.layout import locate
from v4l2_mock.driver.ioctls import (
    buffers,
    connectors,
    controls,
    dv_timings,
    edid,
    events,
    formats,
    media,
    selection,
    standards,
    subdev,
)
from v4l2_mock.driver.ioctls.media import MediaNode
from v4l2_mock.driver.state.subdev import Subdev
from v4l2_mock.driver.state.video_node import MetadataNode, VideoNode


class Row(NamedTuple):
    """A handler changes its argument in place, or returns a new one."""

    handler: Callable[[Any, Any, Any], Any]
    needs: str = ""  # a feature, without which the node lacks the ioctl
    keep: str = ""  # the last field that is read from the caller: the rest starts as zero
    priority: bool = False  # on a video node, EBUSY for a handle below the highest priority
    changes: str = ""  # on a read-only sub-device, EPERM: "always", or unless `which` is TRY ("active")
    array: Callable[[Any], tuple[int, int]] | None = None  # the address and size of what the argument points to
    always_copy: bool = False  # the argument goes back even after an error
    prepare: Callable[[Any, Any], None] | None = None  # runs before the policy


_EVERY_NODE = {
    "QUERYCTRL": Row(controls.queryctrl, "controls", keep="id"),
    "QUERY_EXT_CTRL": Row(controls.query_ext_ctrl, "controls", keep="id"),
    "QUERYMENU": Row(controls.querymenu, "controls", keep="index"),
    "G_CTRL": Row(controls.g_ctrl, "controls", keep="id"),
    "S_CTRL": Row(controls.s_ctrl, "controls", priority=True),
    "G_EXT_CTRLS": Row(controls.g_ext_ctrls, "controls", array=controls.items_of, always_copy=True),
    "TRY_EXT_CTRLS": Row(controls.try_ext_ctrls, "controls", array=controls.items_of, always_copy=True),
    "S_EXT_CTRLS": Row(controls.s_ext_ctrls, "controls", array=controls.items_of, always_copy=True, priority=True),
    "SUBSCRIBE_EVENT": Row(events.subscribe_event, "events"),
    "UNSUBSCRIBE_EVENT": Row(events.unsubscribe_event, "events"),
    "DQEVENT": Row(events.dqevent, "events"),
    "G_DV_TIMINGS": Row(dv_timings.g_dv_timings, "timings"),
    "S_DV_TIMINGS": Row(dv_timings.s_dv_timings, "timings", keep="bt.flags", priority=True, changes="always"),
    "QUERY_DV_TIMINGS": Row(dv_timings.query_dv_timings, "timings receiver"),
    "ENUM_DV_TIMINGS": Row(dv_timings.enum_dv_timings, "timings", keep="pad"),
    "DV_TIMINGS_CAP": Row(dv_timings.dv_timings_cap, "timings", keep="pad"),
    "ENUMSTD": Row(standards.enumstd, "analogue", keep="index"),
    "G_STD": Row(standards.g_std, "analogue"),
    "S_STD": Row(standards.s_std, "analogue", priority=True, changes="always"),
    "QUERYSTD": Row(standards.querystd, "analogue receiver"),
    "G_EDID": Row(edid.g_edid, "edid", array=edid.blocks_of, always_copy=True),
    "S_EDID": Row(edid.s_edid, "edid receiver", array=edid.blocks_of, always_copy=True, priority=True),
}

_WITH_QUEUE = _EVERY_NODE | {
    "QUERYCAP": Row(connectors.querycap),
    "G_PRIORITY": Row(connectors.g_priority),
    "S_PRIORITY": Row(connectors.s_priority, priority=True),
    "REQBUFS": Row(buffers.reqbufs, "buffers", priority=True),
    "CREATE_BUFS": Row(buffers.create_bufs, "buffers", priority=True),
    "REMOVE_BUFS": Row(buffers.remove_bufs, "buffers", keep="type", priority=True),
    "QUERYBUF": Row(buffers.querybuf, "buffers", keep="length", array=buffers.planes_of),
    "PREPARE_BUF": Row(buffers.prepare_buf, "buffers", array=buffers.planes_of),
    "QBUF": Row(buffers.qbuf, "buffers", array=buffers.planes_of),
    "DQBUF": Row(buffers.dqbuf, "buffers", array=buffers.planes_of),
    "EXPBUF": Row(buffers.expbuf, "export", keep="flags"),
    "STREAMON": Row(buffers.streamon, "buffers", priority=True),
    "STREAMOFF": Row(buffers.streamoff, "buffers", priority=True),
}

_VIDEO = _WITH_QUEUE | {
    "ENUMINPUT": Row(connectors.enuminput, "capture", keep="index"),
    "G_INPUT": Row(connectors.g_connector, "capture"),
    "S_INPUT": Row(connectors.s_connector, "capture", priority=True),
    "ENUMOUTPUT": Row(connectors.enumoutput, "output", keep="index"),
    "G_OUTPUT": Row(connectors.g_connector, "output"),
    "S_OUTPUT": Row(connectors.s_connector, "output", priority=True),
    "ENUM_FMT": Row(formats.enum_fmt),
    "G_FMT": Row(formats.g_fmt),
    "TRY_FMT": Row(formats.try_fmt),
    "S_FMT": Row(formats.s_fmt, priority=True),
    "ENUM_FRAMESIZES": Row(formats.enum_framesizes, "sizes", keep="pixel_format"),
    "ENUM_FRAMEINTERVALS": Row(formats.enum_frameintervals, "intervals", keep="height"),
    "G_PARM": Row(formats.g_parm, "intervals", keep="type"),
    "S_PARM": Row(formats.s_parm, "intervals", priority=True),
    "G_SELECTION": Row(selection.g_selection, "selection", keep="r"),
    "S_SELECTION": Row(selection.s_selection, "crop", keep="r", priority=True),
    "CROPCAP": Row(selection.cropcap, "selection", keep="type"),
    "G_CROP": Row(selection.g_crop, "selection", keep="type"),
    "S_CROP": Row(selection.s_crop, "crop", priority=True),
}

_METADATA = _WITH_QUEUE | {
    "ENUM_FMT": Row(formats.enum_metadata_fmt),
    "G_FMT": Row(formats.metadata_fmt),
    "TRY_FMT": Row(formats.metadata_fmt),
    "S_FMT": Row(formats.metadata_fmt, priority=True),
}

_SUBDEV = {name: row._replace(priority=False) for name, row in _EVERY_NODE.items()} | {
    "ENUMSTD": Row(standards.enumstd, keep="index"),
    "SUBDEV_QUERYCAP": Row(subdev.querycap),
    "SUBDEV_G_CLIENT_CAP": Row(subdev.g_client_cap),
    "SUBDEV_S_CLIENT_CAP": Row(subdev.s_client_cap),
    "SUBDEV_ENUM_MBUS_CODE": Row(subdev.enum_mbus_code, "formats"),
    "SUBDEV_ENUM_FRAME_SIZE": Row(subdev.enum_frame_size, "sizes"),
    "SUBDEV_ENUM_FRAME_INTERVAL": Row(subdev.enum_frame_interval, "intervals"),
    "SUBDEV_G_FMT": Row(subdev.g_fmt, "formats"),
    "SUBDEV_S_FMT": Row(subdev.s_fmt, "formats", changes="active"),
    "SUBDEV_G_FRAME_INTERVAL": Row(subdev.g_frame_interval, "intervals", prepare=subdev.settle_which),
    "SUBDEV_S_FRAME_INTERVAL": Row(subdev.s_frame_interval, "intervals", changes="active", prepare=subdev.settle_which),
    "SUBDEV_G_SELECTION": Row(subdev.g_selection, "selection"),
    "SUBDEV_S_SELECTION": Row(subdev.s_selection, "crop", changes="active"),
    "SUBDEV_G_CROP": Row(subdev.g_crop, "selection"),
    "SUBDEV_S_CROP": Row(subdev.s_crop, "crop", changes="active"),
}

_MEDIA = {
    "MEDIA_IOC_DEVICE_INFO": Row(media.device_info),
    "MEDIA_IOC_ENUM_ENTITIES": Row(media.enum_entities),
    "MEDIA_IOC_ENUM_LINKS": Row(media.enum_links),
    "MEDIA_IOC_SETUP_LINK": Row(media.setup_link),
    "MEDIA_IOC_G_TOPOLOGY": Row(media.g_topology),
}


class Entry(NamedTuple):
    """A row, with what follows from its request worked out."""

    row: Row
    argument: Any
    kept: int  # bytes
    size: int


def _entries(rows: dict[str, Row]) -> dict[int, Entry]:
    entries = {}
    for name, row in rows.items():
        request = requests.BY_NAME[name]
        size = ctypes.sizeof(request.argument)
        offset, kind = locate(request.argument, row.keep) if row.keep else (0, request.argument)
        kept = offset + ctypes.sizeof(kind) if request.number & requests.IOC_WRITE else 0
        entries[request.number] = Entry(row, request.argument, kept, size)
    return entries


TABLES: dict[type, dict[int, Entry]] = {
    VideoNode: _entries(_VIDEO),
    MetadataNode: _entries(_METADATA),
    Subdev: _entries(_SUBDEV),
    MediaNode: _entries(_MEDIA),
}
