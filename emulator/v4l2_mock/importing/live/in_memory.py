"""Querying a profile's device in this process, with its rules in force, as `clone` queries a real one."""

import ctypes
import os
from collections.abc import Collection
from ctypes import Structure
from typing import cast

from v4l2_mock.abi import requests
from v4l2_mock.driver.calls import Ioctl, SenderAndCaller
from v4l2_mock.driver.core.device import Device, Devnum, Node, NodeKind
from v4l2_mock.faults.injector import Injector
from v4l2_mock.importing.device_info import DeviceInfo, ImportNotes, NodeInfo
from v4l2_mock.importing.live.device import query_graph
from v4l2_mock.importing.live.node import query_node
from v4l2_mock.importing.live.open_node import OpenNode
from v4l2_mock.profile.model import Profile
from v4l2_mock.server.clock import Clock
from v4l2_mock.server.emulator import Emulator
from v4l2_mock.server.frames.worker_connection import WorkerConnection


class _NoDirectory:
    """A /dev that nobody sees, and in which every name is free."""

    most_of_a_kind = 1024

    def claim(self, kind: NodeKind, number: int, taken: Collection[Devnum]) -> Devnum:
        return 0, len(taken)

    def has_link(self, start: str) -> bool:
        return False

    def show(self, device: Device) -> None:
        pass

    run_udev = hide = release = show


class _ThisProcess:
    """As much of a caller as queries need, which neither wait nor map memory."""

    passes_descriptors = True

    def load(self, address: int, length: int) -> bytes:
        return ctypes.string_at(address, length)

    def check_writable(self, address: int, length: int) -> None:
        pass

    def store(self, address: int, data: bytes) -> None:
        ctypes.memmove(address, bytes(data), len(data))


def _no_worker() -> WorkerConnection:
    raise AssertionError("a query makes no frames")


class _EmulatedNode(OpenNode):
    def __init__(self, node: Node, injector: Injector) -> None:
        super().__init__()
        self._handle, self._injector = node.open(), injector

    def _call(self, number: int, argument: Structure) -> None:
        sent = bytes(argument) if number & requests.IOC_WRITE else b""
        call = Ioctl(self._handle, cast(SenderAndCaller, _ThisProcess()), number, sent)
        self._injector.run(call)
        ctypes.memmove(ctypes.addressof(argument), call.answer, len(call.answer))
        if call.result < 0:
            raise OSError(-call.result, os.strerror(-call.result))


def query_profile(profile: Profile) -> DeviceInfo:
    """Return what a profile's device answers. Its nodes are in the order of the profile's."""
    emulator, notes = Emulator(_NoDirectory(), Clock(), _no_worker), ImportNotes()
    device, injector = emulator.add_devices([("", profile)])[0].device, emulator.injector
    media = next((_EmulatedNode(node, injector) for node in device.nodes if node.kind == "media"), None)
    graph = media and query_graph(media, None, notes, path_of=str)
    answers = graph or DeviceInfo(notes, [NodeInfo() for _ in device.by_key])
    for place, node in enumerate(device.by_key.values()):
        info = answers.nodes[place]
        if node.spec.is_mem2mem:
            answers.absorb_entities(info)
        query_node(notes, info, _EmulatedNode(node, injector), switch_inputs=True)
    return answers
