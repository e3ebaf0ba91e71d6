"""What a device says of its formats and controls, through calls that every release's test client can make."""

from v4l2_mock.abi import v4l2


def answers_of(node):
    return [*_formats(node), *_pads(node), *_controls(node)]


def _formats(node):
    for each in node.listed("ENUM_FMT", type=v4l2.BUF_TYPE_VIDEO_CAPTURE):
        fourcc = each.pixelformat.to_bytes(4, "little").decode("latin-1")
        tried = node.set_format(f"{each.pixelformat:#010x}", 1280, 720, name="TRY_FMT")
        yield f"{fourcc} {tried.width}x{tried.height} stride={tried.bytesperline}"


def _pads(node):
    for each in node.listed("SUBDEV_ENUM_MBUS_CODE", which=1):
        sizes = node.listed("SUBDEV_ENUM_FRAME_SIZE", which=1, code=each.code)
        yield " ".join([hex(each.code), *(f"{size.max_width}x{size.max_height}" for size in sizes)])
    if not node.error("SUBDEV_G_FMT", which=1):
        current = node.call("SUBDEV_G_FMT", which=1).format
        yield f"set to {current.code:#x} {current.width}x{current.height}"


def _controls(node):
    """Without the flag of a slider, which the first release left out by mistake."""
    asked = following = v4l2.CTRL_FLAG_NEXT_CTRL | v4l2.CTRL_FLAG_NEXT_COMPOUND
    while not node.error("QUERY_EXT_CTRL", id=asked):
        each = node.call("QUERY_EXT_CTRL", id=asked)
        flags = each.flags & ~v4l2.CTRL_FLAG_SLIDER
        yield f"{each.id:#x} type={each.type} {each.minimum}..{each.maximum} {each.default_value} flags={flags:#x}"
        asked = each.id | following
