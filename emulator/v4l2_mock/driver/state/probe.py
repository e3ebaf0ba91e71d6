"""One profile, plugged in: its nodes and what they share."""

from v4l2_mock.abi import v4l2
from v4l2_mock.driver.contract import Host
from v4l2_mock.driver.ioctls.media import MediaNode
from v4l2_mock.driver.state import controls, features
from v4l2_mock.driver.state.device import Node
from v4l2_mock.driver.state.media_graph import Graph
from v4l2_mock.driver.state.subdev import Subdev
from v4l2_mock.driver.state.video_node import MetadataNode, QueueNode, VideoNode
from v4l2_mock.profile.model import Profile


class Device:
    def __init__(self, profile: Profile, host: Host) -> None:
        self.profile = profile
        self.host = host
        self.bus_info = profile.bus_info or "platform:v4l2-mock"
        self.unplugged = False
        self.priorities = [0] * (v4l2.PRIORITY_RECORD + 1)  # how many handles hold each
        specs = profile.nodes
        self.subdevs = {key: Subdev(self, key, spec) for key, spec in specs.items() if spec.type == "subdev"}
        self.by_key: dict[str, QueueNode | Subdev] = {
            key: self.subdevs.get(key) or (MetadataNode if spec.type == "metadata" else VideoNode)(self, key, spec)
            for key, spec in specs.items()
        }
        self.videos = [node for node in self.by_key.values() if isinstance(node, VideoNode)]
        self.queue_nodes = [node for node in self.by_key.values() if isinstance(node, QueueNode)]
        # Sub-devices first, since video nodes show their controls.
        for each in sorted(self.by_key.values(), key=lambda node: node.key not in self.subdevs):
            self._equip(each)
        self.capabilities = profile.capabilities
        for node in self.queue_nodes:
            self.capabilities |= node.device_caps
        self.graph = Graph(self)
        self.nodes: list[Node] = [node for node in self.by_key.values() if node.spec.devnode]
        if self.subdevs if profile.media is None else profile.media:
            self.nodes.append(MediaNode(self, "media", profile.card))
        self.signal_changed()

    def _equip(self, node: QueueNode | Subdev) -> None:
        own = map(controls.Control, node.spec.definitions)
        sources = [feed.source for feed in node.feeds if feed.source] if isinstance(node, VideoNode) else []
        controls.install(node, [*own, *(control for source in sources for control in source.controls.values())])
        node.lacks = node.spec.lacks
        node.event_types = features.event_types(node)
        node.features = features.features(node)

    @property
    def highest_priority(self) -> int:
        """Priorities belong to the whole device, as in most drivers."""
        return max((priority for priority, holders in enumerate(self.priorities) if holders), default=0)

    def signal_changed(self) -> None:
        """DV_RX_POWER_PRESENT has a bit for each receiver: a source supplies power whether or not it sends."""
        for node in self.by_key.values():
            control = node.controls.get(v4l2.CID_DV_RX_POWER_PRESENT)
            receivers = [cable for cable in node.cables if cable.limits and not cable.transmitter]
            if control and receivers and control.nodes[0] is node:
                powered = sum((cable.sent.lock != "no-link") << bit for bit, cable in enumerate(receivers))
                control.set(powered & control.maximum, None)
        for video in self.videos:
            if video.stream:
                video.stream.retime()

    def unplug(self) -> None:
        """Every handle is dead from now on. Mappings keep their memory."""
        self.unplugged = True
        for node in self.queue_nodes:
            node.queue.release()
        for each in self.nodes:
            each.wake()
