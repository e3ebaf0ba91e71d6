"""vim2m_walk.py SEED STEPS: list vim2m's nodes, make random calls on two handles, and print each answer.

vim2m.txt is what it printed on Linux 6.12, after `rig.load_command`. Each step waits for its transactions.
"""

from functools import partial

from module_walk import CAPTURE, MMAP, OUTPUT, ModuleWalk, all_controls, opened
from uvc_walk import fields, wait_until

from v4l2_mock.abi import structs, v4l2

MILLISECONDS, LENGTH = 0x981900, 0x981901
PREPARED_OR_LATER = v4l2.BUF_FLAG_PREPARED | v4l2.BUF_FLAG_QUEUED | v4l2.BUF_FLAG_DONE


def is_done(node, side, index):
    return node.call("QUERYBUF", index=index, type=side).flags & v4l2.BUF_FLAG_DONE


class Walk(ModuleWalk):
    FOURCCS = ("RGBP", "RGBR", "RGB3", "BGR3", "YUYV", "BA81", "RGGB", "NV12")
    SIZES = ((64, 48), (33, 35), (640, 480), (641, 479))

    def __init__(self, seed):
        super().__init__(seed)
        self.handles = [None, None]
        for self.number in (0, 1):
            self.reopen()

    def step(self):
        self.number = self.pick(0, 0, 0, 1)
        self.node, self.side = self.handles[self.number], self.pick(*[CAPTURE, OUTPUT] * 15, v4l2.BUF_TYPE_META_CAPTURE)
        often = "qbuf qbuf qbuf dqbuf dqbuf querybuf streamon poll start "
        seldom = "format format format sizes reqbufs create_bufs prepare_buf streamoff release transfer "
        seldom += "interlaced control control length subscribe events " + self.pick("reopen", "flags", "flags")
        answer = self.answer(self.pick(*(often * 3 + seldom).split()))
        self.finish_transactions(self.handles[self.number])
        return f"{self.number} {self.side} {answer}"

    def finish_transactions(self, node):
        queued, length = node.queued, node.call("G_CTRL", id=LENGTH).value
        count = min(map(len, queued.values())) // length * length if len(node.streaming) == 2 else 0
        for side, indexes in queued.items():
            for index in indexes[:count]:
                wait_until(partial(is_done, node, side, index))
            del indexes[:count]

    def reopen(self):
        node = self.handles[self.number] = opened("video0")
        node.queued, node.streaming = {CAPTURE: [], OUTPUT: []}, set()
        node.call("S_CTRL", id=MILLISECONDS, value=1)

    def control_id(self):
        chosen = super().control_id()
        return LENGTH if chosen == MILLISECONDS else chosen

    def length(self):
        return self.node.call("S_CTRL", id=LENGTH, value=self.pick(1, 1, 2, 3)).value

    def flags(self):
        return [each.flags for each in all_controls(self.node)]

    def reqbufs(self):
        answer = super().reqbufs()
        self.node.queued[self.side].clear()
        return answer

    def buffer_call(self, name, index=None):
        request = structs.v4l2_buffer(self.pick(0, 1, 2, 3) if index is None else index, self.side, memory=MMAP)
        request.field, request.bytesused = self.pick(0, 1), self.pick(*[0] * 8, 100, 1 << 24)
        request.flags = self.pick(0, 0, v4l2.BUF_FLAG_KEYFRAME, v4l2.BUF_FLAG_TIMECODE, v4l2.BUF_FLAG_TSTAMP_SRC_SOE)
        request.timestamp.tv_sec = self.pick(0, 1, 2, 3)
        self.node.call(name, request)
        if name == "QBUF":
            self.node.queued[self.side].append(request.index)
        # A buffer that has just been queued may be on its way already.
        shown = "index length bytesused" if name == "QBUF" else "index length bytesused flags field sequence"
        return *fields(request, shown), name == "QBUF" or request.timestamp.tv_sec

    def querybuf(self):
        return self.buffer_call("QUERYBUF")

    def prepare_buf(self):
        return self.buffer_call("PREPARE_BUF")

    def qbuf(self):
        return self.buffer_call("QBUF")

    def interlaced(self):
        """Offer a field. The kernel's record keeps it though it is refused, so a frame is offered after it."""
        index = self.pick(0, 1, 2, 3)
        if self.side == OUTPUT and not self.node.call("QUERYBUF", index=index, type=OUTPUT).flags & PREPARED_OR_LATER:
            refusal = self.node.error("QBUF", index=index, type=OUTPUT, memory=MMAP, field=self.pick(2, 4, 7))
            return refusal, self.node.error("PREPARE_BUF", index=index, type=OUTPUT, memory=MMAP)

    def dqbuf(self):
        return self.buffer_call("DQBUF")

    def streamon(self):
        self.node.call("STREAMON", value=self.side)
        self.node.streaming.add(self.side)

    def streamoff(self):
        if self.side not in self.node.queued:  # after a STREAMOFF that fails, the kernel runs no more jobs
            self.side = CAPTURE
        self.node.call("STREAMOFF", value=self.side)
        self.node.streaming.discard(self.side)
        self.node.queued[self.side].clear()

    def start(self):
        """Start one queue as a program would, since single calls at random seldom add up to a stream."""
        if self.side not in self.node.streaming:
            self.release()
            self.node.call("REQBUFS", count=4, type=self.side, memory=MMAP)
            self.streamon()

    def release(self):
        self.streamoff()
        self.node.call("REQBUFS", type=self.side, memory=MMAP)


if __name__ == "__main__":
    Walk.main()
