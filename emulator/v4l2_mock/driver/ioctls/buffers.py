"""The ioctls of the buffer queue."""

import ctypes
import errno
import os
from collections.abc import Sequence

from v4l2_mock.abi import structs, v4l2
from v4l2_mock.abi.layout import clear
from v4l2_mock.abi.structs import v4l2_buffer, v4l2_plane
from v4l2_mock.driver.caller import Caller, PlaneMemory
from v4l2_mock.driver.calls import Ioctl
from v4l2_mock.driver.core.buffer_queue import AnyQueue, Buffer, BufferPlane
from v4l2_mock.driver.core.formats import VideoFormat
from v4l2_mock.driver.nodes.queue_node import QueueNode
from v4l2_mock.driver.outcomes import Errno
from v4l2_mock.profile.values import ORPHANED_BUFS

_Allocation = structs.v4l2_requestbuffers | structs.v4l2_create_buffers
_UserPlane = v4l2_buffer | v4l2_plane

_PLANE_SIZE = ctypes.sizeof(v4l2_plane)
_PLACE = {v4l2.MEMORY_USERPTR: "userptr", v4l2.MEMORY_DMABUF: "fd"}
_SUPPORTS = {
    v4l2.MEMORY_MMAP: v4l2.BUF_CAP_SUPPORTS_MMAP,
    v4l2.MEMORY_USERPTR: v4l2.BUF_CAP_SUPPORTS_USERPTR,
    v4l2.MEMORY_DMABUF: v4l2.BUF_CAP_SUPPORTS_DMABUF,
}
# What an application may say of a frame that it sends.
_OUTPUT_FLAGS = v4l2.BUF_FLAG_KEYFRAME | v4l2.BUF_FLAG_PFRAME | v4l2.BUF_FLAG_BFRAME | v4l2.BUF_FLAG_LAST


def planes_of(request: v4l2_buffer) -> tuple[int, int]:
    if request.type not in v4l2.MULTIPLANAR_BUF_TYPES:
        return 0, 0
    if request.length > v4l2.VIDEO_MAX_PLANES:
        raise Errno(errno.EINVAL)
    return request.m.planes, request.length * _PLANE_SIZE


def _answer_capabilities(queue: AnyQueue, call: Ioctl, request: _Allocation, buffer_type: int) -> None:
    memories = queue.memories if call.caller.passes_descriptors else queue.memories - {v4l2.MEMORY_DMABUF}
    if buffer_type != queue.type or request.memory not in memories:
        raise Errno(errno.EINVAL)
    request.flags = 0
    clear(request.reserved)
    request.capabilities = sum(_SUPPORTS[memory] for memory in memories)
    if ORPHANED_BUFS not in call.node.lacks:
        request.capabilities |= v4l2.BUF_CAP_SUPPORTS_ORPHANED_BUFS
    if "REMOVE_BUFS" not in call.node.lacks:
        request.capabilities |= v4l2.BUF_CAP_SUPPORTS_REMOVE_BUFS


def _check_access(queue: AnyQueue, call: Ioctl, buffer_type: int) -> None:
    """Refuse a type that the node cannot have, as the core does, before the queue asks whose it is."""
    if not queue.passes_core_check(buffer_type):
        raise Errno(errno.EINVAL)
    _check_owner(queue, call, buffer_type)


def _check_owner(queue: AnyQueue, call: Ioctl, buffer_type: int) -> None:
    queue.check_owner(call.handle)
    if queue.file_io:
        raise Errno(errno.EBUSY)
    queue.check_type(buffer_type)


def _allocate(queue: AnyQueue, call: Ioctl, memory: int, count: int, sizes: list[int], least: int) -> range:
    indexes = queue.add(memory, count, sizes, least)
    queue.owner = call.handle
    if memory == v4l2.MEMORY_MMAP and not call.caller.passes_descriptors:
        call.caller.warn_of_no_mmap()
    return indexes


def reqbufs(node: QueueNode, call: Ioctl, request: structs.v4l2_requestbuffers) -> None:
    queue = node.queue_for(call.handle, request.type)
    _answer_capabilities(queue, call, request, request.type)
    _check_owner(queue, call, request.type)
    if queue.streaming:
        raise Errno(errno.EBUSY)
    keeps_used_buffers = ORPHANED_BUFS in node.lacks and queue.memory == v4l2.MEMORY_MMAP
    if keeps_used_buffers and any(buffer.is_mapped for buffer in queue.buffers.values()):
        raise Errno(errno.EBUSY, "a buffer is still mapped or exported")
    owner = queue.owner
    if queue.buffers or not request.count:  # the first allocation cancels nothing, and so wakes nobody
        queue.release()
    if request.count:
        queue.owner = owner  # even if there is no memory
        spare = queue.spare_bytes if request.memory == v4l2.MEMORY_MMAP else 0
        sizes = [size + spare for size in queue.format.plane_sizes]
        request.count = len(_allocate(queue, call, request.memory, max(request.count, queue.least), sizes, queue.least))


def create_bufs(node: QueueNode, call: Ioctl, request: structs.v4l2_create_buffers) -> None:
    queue, given = node.queue_for(call.handle, request.format.type), request.format.fmt
    _answer_capabilities(queue, call, request, request.format.type)
    request.capabilities |= v4l2.BUF_CAP_SUPPORTS_MAX_NUM_BUFFERS
    request.index, request.max_num_buffers = len(queue.buffers), queue.most
    if queue.multiplanar:
        sizes = [plane.sizeimage for plane in given.pix_mp.plane_fmt[: given.pix_mp.num_planes]]
    elif queue.is_video:
        sizes = [given.pix.sizeimage]
        if given.pix.priv != v4l2.PIX_FMT_PRIV_MAGIC:  # the fields after it are then not the caller's
            clear(given.pix, structs.v4l2_pix_format.flags.offset)
            given.pix.priv = v4l2.PIX_FMT_PRIV_MAGIC
    else:
        sizes = [given.meta.buffersize]
    if not request.count:
        return
    _check_owner(queue, call, request.format.type)
    if not (sizes and all(sizes)):
        raise Errno(errno.EINVAL)
    if len(queue.buffers) == queue.most:
        raise Errno(errno.ENOBUFS)
    needed = queue.format.plane_sizes
    fits = len(sizes) == len(needed) and all(size >= least for size, least in zip(sizes, needed, strict=True))
    if not fits or queue.memory not in (0, request.memory):
        raise Errno(errno.EINVAL)
    indexes = _allocate(queue, call, request.memory, request.count, sizes, 1)
    request.index, request.count = indexes.start, len(indexes)


def remove_bufs(node: QueueNode, call: Ioctl, request: structs.v4l2_remove_buffers) -> None:
    queue = node.queue_for(call.handle, request.type)
    queue.check_type(request.type)
    if not request.count:
        return
    _check_owner(queue, call, request.type)
    if request.count > len(queue.buffers) or request.index + request.count > queue.most:
        raise Errno(errno.EINVAL)
    indexes = range(request.index, request.index + request.count)
    for index in indexes:
        if _buffer_at(queue, index).state:
            raise Errno(errno.EBUSY)
    queue.remove(indexes)


def _buffer_at(queue: AnyQueue, index: int) -> Buffer:
    if index not in queue.buffers:
        raise Errno(errno.EINVAL)
    return queue.buffers[index]


def _user_planes(queue: AnyQueue, call: Ioctl, request: v4l2_buffer, buffer: Buffer) -> Sequence[_UserPlane]:
    """Return the caller's record of each plane. A single-planar v4l2_buffer is its own."""
    if not queue.multiplanar:
        return [request]
    if request.length < len(buffer.planes):
        raise Errno(errno.EINVAL)
    return [v4l2_plane.from_buffer(call.array, number * _PLANE_SIZE) for number in range(len(buffer.planes))]


def describe_buffer(queue: AnyQueue, buffer: Buffer, answer: v4l2_buffer, user_planes: Sequence[_UserPlane]) -> None:
    flags = buffer.flags | buffer.state | buffer.timestamp_type | queue.timestamp_flag
    flags |= v4l2.BUF_FLAG_ERROR if buffer.error else 0
    flags |= v4l2.BUF_FLAG_PREPARED if buffer.prepared and not buffer.state else 0
    answer.index, answer.memory = buffer.index, queue.memory
    answer.field, answer.sequence = buffer.field_order, buffer.sequence
    answer.timestamp = divmod(buffer.timestamp // 1000, 10**6)
    answer.timecode = buffer.timecode
    answer.bytesused = answer.reserved2 = answer.request_fd = 0
    answer.length = len(buffer.planes)
    place = _PLACE.get(queue.memory) or ("mem_offset" if queue.multiplanar else "offset")
    for plane, user in zip(buffer.planes, user_planes, strict=True):
        user.bytesused, user.length = plane.bytesused, plane.length
        setattr(user.m, place, plane.place)
        if queue.multiplanar:
            user.data_offset = plane.data_offset
            clear(user.reserved)
    answer.flags = flags | (v4l2.BUF_FLAG_MAPPED if buffer.is_mapped else 0)


def querybuf(node: QueueNode, call: Ioctl, request: v4l2_buffer) -> None:
    queue = node.queue_for(call.handle, request.type)
    queue.check_type(request.type)
    buffer = _buffer_at(queue, request.index)
    user_planes = _user_planes(queue, call, request, buffer)
    queue.require_bytes(buffer)
    describe_buffer(queue, buffer, request, user_planes)


def _acquire(queue: AnyQueue, caller: Caller, plane: BufferPlane, user: _UserPlane) -> tuple[PlaneMemory | None, int]:
    """Return the memory that the caller names for a plane, unless the plane has it already, and its length."""
    if queue.memory == v4l2.MEMORY_MMAP:
        return None, plane.length
    if queue.memory == v4l2.MEMORY_USERPTR:
        if user.length < plane.least:
            raise Errno(errno.EINVAL)
        if plane.memory and (plane.place, plane.length) == (user.m.userptr, user.length):
            plane.memory.sync_from_user(caller)  # it is still pinned, and is not checked again
            return None, plane.length
        return caller.pin(user.m.userptr, user.length, writable=not queue.output), user.length
    memory = caller.import_dmabuf(user.m.fd, writable=not queue.output)
    length = user.length or memory.size
    if not plane.least <= length <= memory.size:
        memory.close()
        raise Errno(errno.EINVAL if length < plane.least else errno.EFAULT)
    return memory, length


def _check_payload(queue: AnyQueue, request: v4l2_buffer, buffer: Buffer, user_planes: Sequence[_UserPlane]) -> None:
    for plane, user in zip(buffer.planes, user_planes, strict=True):
        own_length = queue.memory == v4l2.MEMORY_USERPTR or (queue.memory == v4l2.MEMORY_DMABUF and queue.multiplanar)
        length = user.length if own_length else plane.length
        offset = user.data_offset if queue.multiplanar else 0
        if user.bytesused > length or (offset and offset >= (user.bytesused or length)):
            raise Errno(errno.EINVAL)
    if request.field == v4l2.FIELD_ALTERNATE:
        raise Errno(errno.EINVAL)


def _output_field(queue: AnyQueue, asked: int) -> int:
    if not isinstance(queue.format, VideoFormat):
        return asked
    if queue.format.field != v4l2.FIELD_ALTERNATE:
        return queue.format.field
    if asked not in (v4l2.FIELD_TOP, v4l2.FIELD_BOTTOM):
        raise Errno(errno.EINVAL)
    return asked


def _prepare(
    queue: AnyQueue, call: Ioctl, request: v4l2_buffer, buffer: Buffer, user_planes: Sequence[_UserPlane]
) -> None:
    field = _output_field(queue, request.field) if queue.output else buffer.field_order
    acquired: list[tuple[PlaneMemory | None, int]] = []
    try:
        for plane, user in zip(buffer.planes, user_planes, strict=True):
            acquired.append(_acquire(queue, call.caller, plane, user))
    except Exception as error:
        for memory, _ in acquired:
            if memory:
                memory.close()
        if isinstance(error, Errno) and queue.memory == v4l2.MEMORY_USERPTR:  # the buffer forgets its last memory
            for plane in buffer.planes:
                plane.free_memory()
                plane.length = plane.place = 0
        raise
    for plane, user, (memory, length) in zip(buffer.planes, user_planes, acquired, strict=True):
        if memory:
            plane.free_memory()
            plane.memory, plane.length, plane.place = memory, length, getattr(user.m, _PLACE[queue.memory])
        plane.bytesused = (user.bytesused or length) if queue.output else 0
        plane.data_offset = user.data_offset if queue.output and queue.multiplanar else 0
    if isinstance(queue.format, VideoFormat) and not queue.output:
        for plane, offset in zip(buffer.planes, queue.format.spec.data_offsets, strict=False):
            plane.data_offset = offset
    queue.on_prepare(buffer)
    buffer.flags = request.flags & _OUTPUT_FLAGS if queue.output else 0
    copies_time = queue.timestamp_type == v4l2.BUF_FLAG_TIMESTAMP_COPY
    if queue.output and copies_time:
        buffer.flags |= request.flags & v4l2.BUF_FLAG_TSTAMP_SRC_MASK
    buffer.field_order, buffer.prepared, buffer.error = field, True, False
    buffer.sequence, buffer.timestamp = 0, buffer.timestamp if copies_time else 0


def _offered(queue: AnyQueue, call: Ioctl, request: v4l2_buffer) -> tuple[Buffer, Sequence[_UserPlane]]:
    """Return the buffer of a QBUF or PREPARE_BUF and the caller's planes, after the checks that the two share."""
    _check_access(queue, call, request.type)
    buffer = _buffer_at(queue, request.index)
    if request.memory != queue.memory:
        raise Errno(errno.EINVAL)
    user_planes = _user_planes(queue, call, request, buffer)
    if queue.output and not buffer.prepared:
        _check_payload(queue, request, buffer, user_planes)
    return buffer, user_planes


def prepare_buf(node: QueueNode, call: Ioctl, request: v4l2_buffer) -> None:
    queue = node.queue_for(call.handle, request.type)
    buffer, user_planes = _offered(queue, call, request)
    if buffer.prepared or request.flags & v4l2.BUF_FLAG_REQUEST_FD:
        raise Errno(errno.EINVAL)
    if queue.failed:
        raise Errno(errno.EIO)
    _prepare(queue, call, request, buffer, user_planes)
    describe_buffer(queue, buffer, request, user_planes)


def qbuf(node: QueueNode, call: Ioctl, request: v4l2_buffer) -> None:
    queue = node.queue_for(call.handle, request.type)
    buffer, user_planes = _offered(queue, call, request)
    if request.flags & v4l2.BUF_FLAG_REQUEST_FD:
        raise Errno(errno.EINVAL if buffer.state else errno.EBADR)
    if queue.failed:
        raise Errno(errno.EIO)
    if buffer.state:
        raise Errno(errno.EINVAL)
    if not buffer.prepared:
        _prepare(queue, call, request, buffer, user_planes)
    if queue.output and request.flags & v4l2.BUF_FLAG_TIMECODE:
        buffer.flags |= v4l2.BUF_FLAG_TIMECODE
        buffer.timecode = structs.v4l2_timecode.from_buffer_copy(request.timecode)
    if queue.output and queue.timestamp_type == v4l2.BUF_FLAG_TIMESTAMP_COPY:
        buffer.timestamp = ctypes.c_int64(request.timestamp.tv_sec * 10**9 + request.timestamp.tv_usec * 1000).value
    queue.enqueue(buffer)
    call.queued_for_capture = None if queue.output else buffer
    describe_buffer(queue, buffer, request, user_planes)


def dqbuf(node: QueueNode, call: Ioctl, request: v4l2_buffer) -> None:
    queue = node.queue_for(call.handle, request.type)
    _check_access(queue, call, request.type)
    buffer = queue.next_done(call)
    user_planes = _user_planes(queue, call, request, buffer)
    for plane in buffer.planes:
        if plane.memory:
            plane.memory.sync_to_user(call.caller, plane.filled)
    call.dequeued = queue.dequeue(buffer)
    describe_buffer(queue, buffer, request, user_planes)
    buffer.error = False


def need_descriptors(call: Ioctl, request: structs.v4l2_exportbuffer) -> None:
    if not call.caller.passes_descriptors:
        raise Errno(errno.ENOTTY)


def expbuf(node: QueueNode, call: Ioctl, request: structs.v4l2_exportbuffer) -> None:
    queue = node.queue_for(call.handle, request.type)
    queue.check_owner(call.handle)
    planes = _buffer_at(queue, request.index).planes
    foreign = request.flags & ~(os.O_CLOEXEC | os.O_ACCMODE)
    if queue.memory != v4l2.MEMORY_MMAP or foreign or request.type != queue.type or request.plane >= len(planes):
        raise Errno(errno.EINVAL)
    _check_owner(queue, call, request.type)
    memory = planes[request.plane].memory
    assert memory
    call.caller.export(memory, request.flags, structs.v4l2_exportbuffer.fd.offset)


def streamon(node: QueueNode, call: Ioctl, buffer_type: structs.plain_int) -> None:
    queue = node.queue_for(call.handle, buffer_type.value)
    _check_owner(queue, call, buffer_type.value)
    if queue.streaming:
        return
    if not queue.buffers:
        raise Errno(errno.EINVAL)
    producer = queue.new_producer()
    producer.warm_up(call)
    queue.start(producer)


def streamoff(node: QueueNode, call: Ioctl, buffer_type: structs.plain_int) -> None:
    queue = node.queue_for(call.handle, buffer_type.value)
    _check_owner(queue, call, buffer_type.value)
    if queue.producer:
        queue.producer.flush()
    queue.cancel()
