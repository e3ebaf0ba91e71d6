"""G_ROUTING and S_ROUTING. Any `which` but TRY means the active table."""

import ctypes
import errno

from v4l2_mock.abi import v4l2
from v4l2_mock.abi.layout import clear
from v4l2_mock.abi.subdev import v4l2_subdev_route, v4l2_subdev_routing
from v4l2_mock.driver.calls import Ioctl
from v4l2_mock.driver.ioctls.subdev import commit, state_for
from v4l2_mock.driver.nodes.subdev import Subdev
from v4l2_mock.driver.outcomes import Errno
from v4l2_mock.profile.routing import forbidden_route, impossible_route
from v4l2_mock.video.routes import MOST_ROUTES, pack_routes, unpack_routes


def routes_of(request: v4l2_subdev_routing) -> tuple[int, int]:
    if request.len_routes > MOST_ROUTES:
        raise Errno(errno.E2BIG)
    return request.routes, request.len_routes * ctypes.sizeof(v4l2_subdev_route)


def g_routing(node: Subdev, call: Ioctl, request: v4l2_subdev_routing) -> None:
    routes = state_for(node, call, request.which).routing.routes
    packed = pack_routes(routes[: request.len_routes])
    call.array[: len(packed)] = packed
    request.num_routes = len(routes)
    clear(request.reserved)


def s_routing(node: Subdev, call: Ioctl, request: v4l2_subdev_routing) -> None:
    if node.spec.read_only and request.which != v4l2.SUBDEV_FORMAT_TRY:  # unlike elsewhere, ENOTTY comes first
        raise Errno(errno.EPERM)
    if request.num_routes > request.len_routes:
        raise Errno(errno.EINVAL, "num_routes is above len_routes")
    clear(request.reserved)
    spec, routes = node.spec, unpack_routes(call.array, request.num_routes)
    if cause := impossible_route(spec.pads, routes):
        raise Errno(errno.EINVAL, cause)
    if not spec.has_fixed_routes:
        if request.which != v4l2.SUBDEV_FORMAT_TRY and node.busy():
            raise Errno(errno.EBUSY)
        if cause := forbidden_route(spec.pads, routes, spec.routing):
            raise Errno(errno.EINVAL, cause)
        commit(node, call, request.which, node.state_with(routes))
    g_routing(node, call, request)
