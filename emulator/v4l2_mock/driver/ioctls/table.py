"""Every ioctl: its handler, which nodes have it, and the core's policy for it. dispatch.py applies the rows."""

from v4l2_mock.driver.core.description import Feature
from v4l2_mock.driver.core.device import Node
from v4l2_mock.driver.ioctls import (
    buffers,
    connectors,
    controls,
    dv_timings,
    edid,
    events,
    formats,
    general,
    loopback,
    media,
    pad_selection,
    routing,
    selection,
    standards,
    subdev,
)
from v4l2_mock.driver.ioctls.row import Row, table_for
from v4l2_mock.driver.nodes.loopback import LoopbackNode
from v4l2_mock.driver.nodes.metadata import MetadataNode, VideoAndMetadataNode
from v4l2_mock.driver.nodes.plain import MediaNode, PlaceholderNode
from v4l2_mock.driver.nodes.queue_node import QueueNode
from v4l2_mock.driver.nodes.subdev import Subdev
from v4l2_mock.driver.nodes.video import VideoNode

_VIDEO_OR_SUBDEV: dict[str, Row[Node]] = {
    "LOG_STATUS": Row(general.log_status, Feature.LOG_STATUS),
    "QUERYCTRL": Row(controls.queryctrl, Feature.CONTROLS, keep="id"),
    "QUERY_EXT_CTRL": Row(controls.query_ext_ctrl, Feature.CONTROLS, keep="id"),
    "QUERYMENU": Row(controls.querymenu, Feature.CONTROLS, keep="index"),
    "G_CTRL": Row(controls.g_ctrl, Feature.CONTROLS, keep="id"),
    "S_CTRL": Row(controls.s_ctrl, Feature.CONTROLS, priority=True),
    "G_EXT_CTRLS": Row(controls.g_ext_ctrls, Feature.CONTROLS, array=controls.items_of, always_copy=True),
    "TRY_EXT_CTRLS": Row(controls.try_ext_ctrls, Feature.CONTROLS, array=controls.items_of, always_copy=True),
    "S_EXT_CTRLS": Row(
        controls.s_ext_ctrls, Feature.CONTROLS, array=controls.items_of, always_copy=True, priority=True
    ),
    "SUBSCRIBE_EVENT": Row(events.subscribe_event, Feature.EVENTS),
    "UNSUBSCRIBE_EVENT": Row(events.unsubscribe_event, Feature.EVENTS),
    "DQEVENT": Row(events.dqevent, Feature.EVENTS),
    "G_EDID": Row(edid.g_edid, Feature.EDID, array=edid.blocks_of, always_copy=True),
    "S_EDID": Row(edid.s_edid, Feature.EDID_RECEIVER, array=edid.blocks_of, always_copy=True, priority=True),
}

_TIMINGS: dict[str, Row[VideoNode | Subdev]] = {
    "G_DV_TIMINGS": Row(dv_timings.g_dv_timings, Feature.DV_TIMINGS),
    "S_DV_TIMINGS": Row(dv_timings.s_dv_timings, Feature.DV_TIMINGS, keep="bt.flags", priority=True, changes="always"),
    "QUERY_DV_TIMINGS": Row(dv_timings.query_dv_timings, Feature.DV_RECEIVER),
    "ENUM_DV_TIMINGS": Row(dv_timings.enum_dv_timings, Feature.DV_TIMINGS, keep="pad"),
    "DV_TIMINGS_CAP": Row(dv_timings.dv_timings_cap, Feature.DV_TIMINGS, keep="pad"),
    "ENUMSTD": Row(standards.enumstd, Feature.ANALOGUE_STANDARDS, keep="index"),
    "G_STD": Row(standards.g_std, Feature.ANALOGUE_STANDARDS),
    "S_STD": Row(standards.s_std, Feature.ANALOGUE_STANDARDS, priority=True, changes="always"),
    "QUERYSTD": Row(standards.querystd, Feature.ANALOGUE_RECEIVER),
}

EVERY_VIDEO_NODE: dict[str, Row[Node]] = {
    **_VIDEO_OR_SUBDEV,
    "QUERYCAP": Row(general.querycap),
    "G_PRIORITY": Row(general.g_priority),
    "S_PRIORITY": Row(general.s_priority, priority=True),
}

WITH_QUEUE: dict[str, Row[QueueNode]] = {
    "REQBUFS": Row(buffers.reqbufs, Feature.BUFFERS, priority=True),
    "CREATE_BUFS": Row(buffers.create_bufs, Feature.BUFFERS, priority=True),
    "REMOVE_BUFS": Row(buffers.remove_bufs, Feature.BUFFERS, keep="type", priority=True),
    "QUERYBUF": Row(buffers.querybuf, Feature.BUFFERS, keep="length", array=buffers.planes_of),
    "PREPARE_BUF": Row(buffers.prepare_buf, Feature.BUFFERS, array=buffers.planes_of),
    "QBUF": Row(buffers.qbuf, Feature.BUFFERS, array=buffers.planes_of),
    "DQBUF": Row(buffers.dqbuf, Feature.BUFFERS, array=buffers.planes_of),
    "EXPBUF": Row(buffers.expbuf, Feature.EXPORT, keep="flags", prepare=buffers.need_descriptors),
    "STREAMON": Row(buffers.streamon, Feature.BUFFERS, priority=True),
    "STREAMOFF": Row(buffers.streamoff, Feature.BUFFERS, priority=True),
}

_VIDEO: dict[str, Row[VideoNode]] = {
    "ENUMINPUT": Row(connectors.enuminput, Feature.INPUTS, keep="index"),
    "G_INPUT": Row(connectors.g_connector, Feature.INPUTS),
    "S_INPUT": Row(connectors.s_connector, Feature.INPUTS, priority=True),
    "ENUMOUTPUT": Row(connectors.enumoutput, Feature.OUTPUTS, keep="index"),
    "G_OUTPUT": Row(connectors.g_connector, Feature.OUTPUTS),
    "S_OUTPUT": Row(connectors.s_connector, Feature.OUTPUTS, priority=True),
    "ENUMAUDIO": Row(connectors.enum_audio, Feature.AUDIO_INPUTS, keep="index"),
    "G_AUDIO": Row(connectors.g_audio, Feature.AUDIO_INPUTS),
    "S_AUDIO": Row(connectors.s_audio, Feature.AUDIO_INPUTS, priority=True),
    "ENUMAUDOUT": Row(connectors.enum_audio, Feature.AUDIO_OUTPUTS, keep="index"),
    "G_AUDOUT": Row(connectors.g_audio, Feature.AUDIO_OUTPUTS),
    "S_AUDOUT": Row(connectors.s_audio, Feature.AUDIO_OUTPUTS, priority=True),
    "ENUM_FMT": Row(formats.enum_fmt),
    "G_FMT": Row(formats.g_fmt),
    "TRY_FMT": Row(formats.try_fmt),
    "S_FMT": Row(formats.s_fmt, priority=True),
    "ENUM_FRAMESIZES": Row(formats.enum_framesizes, Feature.FRAME_SIZES, keep="pixel_format"),
    "ENUM_FRAMEINTERVALS": Row(formats.enum_frameintervals, Feature.FRAME_INTERVALS, keep="height"),
    "G_PARM": Row(formats.g_parm, Feature.FRAME_INTERVALS, keep="type"),
    "S_PARM": Row(formats.s_parm, Feature.FRAME_INTERVALS, priority=True),
    "G_SELECTION": Row(selection.g_selection, Feature.SELECTION, keep="r"),
    "S_SELECTION": Row(selection.s_selection, Feature.CROP, keep="r", priority=True),
    "CROPCAP": Row(selection.cropcap, Feature.SELECTION, keep="type"),
    "G_CROP": Row(selection.g_crop, Feature.SELECTION, keep="type"),
    "S_CROP": Row(selection.s_crop, Feature.CROP, priority=True),
}

_METADATA: dict[str, Row[MetadataNode]] = {
    "ENUM_FMT": Row(formats.enum_meta_fmt),
    "G_FMT": Row(formats.g_meta_fmt),
    "TRY_FMT": Row(formats.try_meta_fmt),
    "S_FMT": Row(formats.s_meta_fmt, priority=True),
}

_VIDEO_AND_METADATA: dict[str, Row[VideoAndMetadataNode]] = {
    "ENUM_FMT": Row(formats.enum_either_fmt),
    "G_FMT": Row(formats.either_fmt),
    "TRY_FMT": Row(formats.either_fmt),
    "S_FMT": Row(formats.either_fmt, priority=True),
}

_LOOPBACK: dict[str, Row[LoopbackNode]] = {
    "ENUMINPUT": Row(loopback.enuminput, keep="index"),
    "G_INPUT": Row(loopback.g_input),
    "S_INPUT": Row(loopback.s_input, priority=True),
    "ENUMOUTPUT": Row(loopback.enumoutput, keep="index"),
    "G_OUTPUT": Row(loopback.g_output),
    "S_OUTPUT": Row(loopback.s_output, priority=True),
    "ENUM_FMT": Row(loopback.enum_fmt),
    "G_FMT": Row(loopback.g_fmt),
    "TRY_FMT": Row(loopback.try_fmt),
    "S_FMT": Row(loopback.s_fmt, priority=True),
    "ENUM_FRAMESIZES": Row(loopback.enum_framesizes, keep="pixel_format"),
    "ENUM_FRAMEINTERVALS": Row(loopback.enum_frameintervals, keep="height"),
    "G_PARM": Row(loopback.g_parm, keep="type"),
    "S_PARM": Row(loopback.s_parm, priority=True),
    "REQBUFS": Row(loopback.reqbufs, priority=True),
    "QUERYBUF": Row(loopback.querybuf, keep="length"),
    "QBUF": Row(loopback.qbuf),
    "DQBUF": Row(loopback.dqbuf),
    "STREAMON": Row(loopback.streamon, priority=True),
    "STREAMOFF": Row(loopback.streamoff, priority=True),
    "SUBSCRIBE_EVENT": Row(loopback.subscribe_event, Feature.EVENTS),
}

_SUBDEV: dict[str, Row[Subdev]] = {
    "ENUMSTD": Row(standards.enumstd, keep="index"),
    "SUBDEV_QUERYCAP": Row(subdev.querycap),
    "SUBDEV_G_CLIENT_CAP": Row(subdev.g_client_cap),
    "SUBDEV_S_CLIENT_CAP": Row(subdev.s_client_cap),
    "SUBDEV_G_ROUTING": Row(routing.g_routing, Feature.ROUTING, array=routing.routes_of, always_copy=True),
    "SUBDEV_S_ROUTING": Row(routing.s_routing, Feature.ROUTING, array=routing.routes_of, always_copy=True),
    "SUBDEV_ENUM_MBUS_CODE": Row(subdev.enum_mbus_code, Feature.PAD_FORMATS),
    "SUBDEV_ENUM_FRAME_SIZE": Row(subdev.enum_frame_size, Feature.FRAME_SIZES),
    "SUBDEV_ENUM_FRAME_INTERVAL": Row(subdev.enum_frame_interval, Feature.FRAME_INTERVALS),
    "SUBDEV_G_FMT": Row(subdev.g_fmt, Feature.PAD_FORMATS),
    "SUBDEV_S_FMT": Row(subdev.s_fmt, Feature.PAD_FORMATS, changes="unless TRY"),
    "SUBDEV_G_FRAME_INTERVAL": Row(subdev.g_frame_interval, Feature.FRAME_INTERVALS, prepare=subdev.settle_which),
    "SUBDEV_S_FRAME_INTERVAL": Row(
        subdev.s_frame_interval, Feature.FRAME_INTERVALS, changes="unless TRY", prepare=subdev.settle_which
    ),
    "SUBDEV_G_SELECTION": Row(pad_selection.g_selection, Feature.SELECTION),
    "SUBDEV_S_SELECTION": Row(pad_selection.s_selection, Feature.CROP, changes="unless TRY"),
    "SUBDEV_G_CROP": Row(pad_selection.g_crop, Feature.SELECTION),
    "SUBDEV_S_CROP": Row(pad_selection.s_crop, Feature.CROP, changes="unless TRY"),
}

_MEDIA: dict[str, Row[MediaNode]] = {
    "MEDIA_IOC_DEVICE_INFO": Row(media.device_info),
    "MEDIA_IOC_ENUM_ENTITIES": Row(media.enum_entities),
    "MEDIA_IOC_ENUM_LINKS": Row(media.enum_links),
    "MEDIA_IOC_SETUP_LINK": Row(media.setup_link),
    "MEDIA_IOC_G_TOPOLOGY": Row(media.g_topology),
}


TABLES = (
    table_for(VideoNode, EVERY_VIDEO_NODE, _TIMINGS, WITH_QUEUE, _VIDEO)
    | table_for(VideoAndMetadataNode, EVERY_VIDEO_NODE, _TIMINGS, WITH_QUEUE, _VIDEO, _VIDEO_AND_METADATA)
    | table_for(MetadataNode, EVERY_VIDEO_NODE, WITH_QUEUE, _METADATA)
    | table_for(PlaceholderNode, EVERY_VIDEO_NODE)
    | table_for(LoopbackNode, EVERY_VIDEO_NODE, _LOOPBACK)
    | table_for(Subdev, _VIDEO_OR_SUBDEV, _TIMINGS, _SUBDEV)
    | table_for(MediaNode, _MEDIA)
)
