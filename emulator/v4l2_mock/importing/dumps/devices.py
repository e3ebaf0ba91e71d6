"""Sorting the nodes of a paste into devices.

A media graph says which nodes belong together, and so does `--list-devices`. Any other node goes by its bus. Where the
paste does not say, the choice is noted.
"""

import re

from v4l2_mock.importing.dumps.merging import merge
from v4l2_mock.importing.dumps.reader import Listing, Reader
from v4l2_mock.importing.facts import Facts, Identity, MediaFacts, NodeFacts, overlaid


def is_described(node: NodeFacts) -> bool:
    return bool(node.identity or node.entity or node.controls or node.type == "metadata" or node.shows_ports)


def separate(reader: Reader) -> list[Facts]:
    devices = list(reader.graphs)
    for listing in reader.listings:
        _add_listing(reader, devices, listing)
    placed = {node for device in devices for node in device.nodes}
    loose = [node for node in reader.facts.nodes if node not in placed]
    for node in loose:
        if node.path and not is_described(node):
            reader.facts.note("left out, since the paste shows nothing that it has", node)
    # Those that show least come last, so that there is a device for them to join.
    for node in sorted(filter(is_described, loose), key=lambda node: (_is_an_accessory(node), not node.identity)):
        _home_of(reader, devices, node).nodes.append(node)
    return devices


# Output whose command was not pasted


def name_the_nameless(reader: Reader) -> None:
    """It is taken to be about a node that the paste names elsewhere, if nothing speaks against that."""
    for node in [each for each in reader.facts.nodes if not each.path and not each.entity and is_described(each)]:
        candidates = [each for each in reader.facts.nodes if each.path and _could_be(reader, each, node)]
        if named := _likeliest(node, candidates):
            reader.facts.note("output with no command before it is taken to be this node's", named)
            merge(reader, named, node)


def _could_be(reader: Reader, named: NodeFacts, node: NodeFacts) -> bool:
    if named.is_subdev != node.is_subdev or named.type == "placeholder":
        return False
    if named.type and node.type and named.type != node.type:
        return False
    if named.identity and node.identity:
        return named.identity == node.identity
    graph = reader.graph_of(named)
    if graph and graph.media and graph.media.bus_info and node.identity.bus_info not in (None, graph.media.bus_info):
        return False
    if graph and reader.graph_of(node) not in (None, graph):
        return False
    return not (_lists_formats(named) and _lists_formats(node)) and not (named.controls and node.controls)


def _lists_formats(node: NodeFacts) -> bool:
    return any(port.state.was_listed for port in node.ports.values())


def _likeliest(node: NodeFacts, candidates: list[NodeFacts]) -> NodeFacts | None:
    """A card is often its entity's name, and v4l2-ctl opens /dev/video0 unless it is told otherwise."""
    by_name = [each for each in candidates if each.entity and each.entity == node.identity.card]
    by_habit = [each for each in candidates if each.path == "/dev/video0"]
    return next(iter(by_name + by_habit), candidates[0] if len(candidates) == 1 else None)


# `--list-devices`


def _add_listing(reader: Reader, devices: list[Facts], listing: Listing) -> None:
    nodes = _listed_nodes(reader, listing)
    homes = [each for each in devices if _is_listed(each, listing, nodes)]
    spare = [path for path in listing.paths if path.startswith("/dev/media")]
    for media in sorted((each.media for each in homes if each.media), key=lambda media: not media.path):
        media.path = media.path or next(iter(spare), None)
        spare = [path for path in spare if path != media.path]
    loose = [node for node in nodes if not any(node in each.nodes for each in devices)]
    if loose and (spare or not homes):
        homes.append(Facts(reader.facts.notes, media=MediaFacts(spare.pop(0)) if spare else None))
        devices.append(homes[-1])
    if loose:
        homes[-1].nodes += loose
    for path in spare:
        reader.facts.note("left out, since the paste does not show which nodes are in its graph", path)


def _listed_nodes(reader: Reader, listing: Listing) -> list[NodeFacts]:
    """The card is that of the first node."""
    nodes = []
    identity = Identity(card=listing.card, bus_info=listing.bus_info)
    for path in listing.paths:
        if not re.fullmatch(r"/dev/(video|v4l-subdev)\d+", path):
            if not path.startswith("/dev/media"):
                reader.facts.not_emulated("a node that is not for video", path)
            continue
        node = reader.facts.node_at(path)
        if not node or not _same_bus(node.identity.bus_info or listing.bus_info, listing.bus_info, empty=True):
            node = NodeFacts(path, "subdev" if "subdev" in path else None)
            reader.facts.nodes.append(node)
        if not node.is_subdev:
            node.identity, identity = overlaid(identity, node.identity), Identity(bus_info=listing.bus_info)
        nodes.append(node)
    return nodes


def _is_listed(device: Facts, listing: Listing, nodes: list[NodeFacts]) -> bool:
    if any(node in device.nodes for node in nodes):
        return True
    return device.media is not None and device.media.path in listing.paths


# Any other node


def _same_bus(one: str | None, other: str | None, *, empty: bool = False) -> bool:
    """Pasting may have changed the spaces."""
    return (one or "").split() == (other or "").split() and (empty or bool(one))


def _is_an_accessory(node: NodeFacts) -> bool:
    """One that is never a device by itself, and that says nothing of where it belongs."""
    return node.is_subdev or (node.type == "metadata" and not node.identity)


def _is_part_of(identity: Identity, device: Facts) -> bool:
    if device.media and _same_bus(identity.bus_info, device.media.bus_info):
        return True
    others = (node.identity for node in device.nodes if node.identity and not node.is_subdev)
    return any(_are_of_one_device(identity, other) for other in others)


def _are_of_one_device(identity: Identity, other: Identity) -> bool:
    """Where neither shows a bus, their names must do."""
    if not identity.bus_info and not other.bus_info:
        return (identity.driver, identity.card) == (other.driver, other.card)
    return _same_bus(identity.bus_info, other.bus_info) and other.driver in (None, identity.driver)


def _home_of(reader: Reader, devices: list[Facts], node: NodeFacts) -> Facts:
    if _is_an_accessory(node) and devices:
        nearest = _nearest_before(reader, devices, node)
        if len(devices) > 1:
            reader.facts.note(
                f"the paste does not show its device; it is put with {next(iter(nearest.nodes), 'the first')}", node
            )
        return nearest
    if home := next((each for each in devices if node.identity and _is_part_of(node.identity, each)), None):
        return home
    if devices and not node.identity:
        reader.facts.note("the paste does not show its device, so it is made one of its own", node)
    devices.append(Facts(reader.facts.notes))
    return devices[-1]


def _nearest_before(reader: Reader, devices: list[Facts], node: NodeFacts) -> Facts:
    """The device of the last node that the paste showed before it, or else the first device."""
    before = reader.facts.nodes[: reader.facts.nodes.index(node)]
    homes = (device for each in reversed(before) for device in devices if each in device.nodes)
    return next(homes, devices[0])
