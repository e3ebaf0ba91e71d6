"""Sorting the nodes of a paste into media graphs and devices.

v4l2-ctl shows a node's corner of a graph, and media-ctl all of it. A paste may show one graph many times, and several
graphs whose entities have the same names. So each piece of output is first read by itself, as a fragment. When that
ends, it joins the graph that it agrees with, or becomes a new one.

A graph says which nodes belong together, and so does `--list-devices`. Any other node goes by its bus. Where the paste
does not say, the choice is noted.
"""

import re
from collections import defaultdict

from v4l2_mock.importing.device_info import DeviceInfo, Identity, MediaDeviceInfo, NodeInfo, overlaid
from v4l2_mock.importing.dumps.reader import ListedDevice, Reader


def is_described(node: NodeInfo) -> bool:
    shows_a_queue = node.shows_ports or node.metadata.codes or node.opposite.state.codes
    return bool(node.identity or node.entity or node.controls or node.is_metadata or shows_a_queue)


def group_into_devices(reader: Reader) -> list[DeviceInfo]:
    devices = list(reader.graphs)
    for listing in reader.listings:
        _add_listing(reader, devices, listing)
    placed = {node for device in devices for node in device.nodes}
    loose = [node for node in reader.found.nodes if node not in placed]
    for node in loose:
        if node.path and not is_described(node):
            reader.notes.add("left out, since the paste shows nothing that it has", node)
    # Those that show least come last, so that there is a device for them to join.
    for node in sorted(filter(is_described, loose), key=lambda node: (_needs_a_device(node), not node.identity)):
        _device_for(reader, devices, node).nodes.append(node)
    return devices


# Fragments of graphs


def start_fragment(reader: Reader) -> DeviceInfo:
    end_fragment(reader)
    path = reader.command.device if reader.command.program == "media-ctl" else None
    reader.fragment = DeviceInfo(reader.notes, media=MediaDeviceInfo(path))
    reader.command = reader.command._replace(device=None) if path else reader.command  # it prints only one graph
    return reader.fragment


def current_fragment(reader: Reader) -> DeviceInfo:
    """Return the open fragment, or start one, since its heading may have been cut from the paste."""
    return reader.fragment or start_fragment(reader)


def end_fragment(reader: Reader) -> None:
    reader.leave_section()
    reader.remember()
    fragment, reader.fragment = reader.fragment, None
    if not fragment:
        return
    fragment.nodes = [node for node in fragment.nodes if node.path or node.entity or node.identity]
    if not fragment.nodes and not any(_names(fragment)):
        return
    graph = _graph_shown(reader, fragment)
    assert graph.media and fragment.media
    graph.media = overlaid(graph.media, fragment.media)
    graph.links += fragment.links
    unmatched = list(graph.nodes)
    for node in fragment.nodes:
        _add_node(reader, graph, node, unmatched, fragment)


# Which graph a fragment is of


def _graph_shown(reader: Reader, fragment: DeviceInfo) -> DeviceInfo:
    if known := next(filter(None, map(reader.graph_of, fragment.nodes)), None):
        return known
    possible = [graph for graph in reader.graphs if not _is_other_hardware(graph, fragment)]
    paths = _entities_by_path(fragment).keys()
    sharing_a_node = [graph for graph in possible if _entities_by_path(graph).keys() & paths]
    agreeing = [graph for graph in possible if not _is_a_twin(graph, fragment)]
    agreeing.sort(key=lambda graph: not any(graph.entity_named(node.entity) for node in fragment.nodes if node.entity))
    if not sharing_a_node + agreeing:
        reader.graphs.append(DeviceInfo(reader.notes, media=MediaDeviceInfo()))
    return [*sharing_a_node, *agreeing, reader.graphs[-1]][0]


def _names(graph: DeviceInfo) -> tuple[str | None, ...]:
    media = graph.media or MediaDeviceInfo()
    return media.driver, media.model, media.serial, media.bus_info


def _entities_by_path(graph: DeviceInfo) -> dict[str, set[str | None]]:
    entities = defaultdict(set)
    for node in graph.nodes:
        if node.path:
            entities[node.path].add(node.entity)
    return entities


def _differ(one: object, other: object) -> bool:
    return one is not None and other is not None and one != other


def _is_other_hardware(graph: DeviceInfo, fragment: DeviceInfo) -> bool:
    """Return whether the graphs are of different devices. Their paths may agree, as in a paste from two machines."""
    ours, theirs = _entities_by_path(graph), _entities_by_path(fragment)
    paths = (path for path in ours.keys() & theirs.keys() if None not in ours[path] | theirs[path])
    names_differ = any(map(_differ, _names(graph), _names(fragment)))
    return names_differ or any(ours[path].isdisjoint(theirs[path]) for path in paths)


def _is_a_twin(graph: DeviceInfo, fragment: DeviceInfo) -> bool:
    """Return whether the graphs are of two media devices of one driver, which may have the same names."""
    assert graph.media and fragment.media
    by_id = {node.entity_id: node for node in graph.nodes if node.entity_id is not None}
    pairs = [(by_id[node.entity_id], node) for node in fragment.nodes if node.entity_id in by_id]
    ids_clash = any(one.entity != other.entity or _differ(one.path, other.path) for one, other in pairs)
    return ids_clash or _differ(graph.media.path, fragment.media.path)


def _add_node(
    reader: Reader, graph: DeviceInfo, node: NodeInfo, unmatched: list[NodeInfo], fragment: DeviceInfo
) -> None:
    """Add a fragment's node to the graph. It may be known already as an entity, and also by its path alone."""
    entity = node if node in graph.nodes else _same_entity(node, unmatched)
    if entity in unmatched:
        unmatched.remove(entity)
    namesakes = (each for each in reader.found.nodes if node.path and each.path == node.path)
    by_path = next((each for each in namesakes if each not in fragment.nodes and not reader.graph_of(each)), None)
    first, *later = dict.fromkeys(filter(None, (entity, by_path, node)))
    for each in later:
        reader.merge(first, each)
    if first not in graph.nodes:
        graph.nodes.append(first)


def _same_entity(node: NodeInfo, known: list[NodeInfo]) -> NodeInfo | None:
    """Find a node among the known. A USB camera's two nodes have one name, and a codec's two entities one path."""

    def could_be(each: NodeInfo) -> bool:
        shares_a_name = (each.entity and each.entity == node.entity) or (each.path and each.path == node.path)
        differs = _differ(each.entity, node.entity) or _differ(each.path, node.path)
        answers_otherwise = each.identity and node.identity and each.identity != node.identity
        return bool(shares_a_name and not differs and not answers_otherwise)

    candidates = filter(could_be, known)
    return max(candidates, key=lambda each: (each.path == node.path, each.entity_id == node.entity_id), default=None)


# Output whose command was not pasted


def merge_unnamed_nodes(reader: Reader) -> None:
    """Give output with no command to a node that the paste names elsewhere, if nothing speaks against that."""
    for node in [each for each in reader.found.nodes if not each.path and not each.entity and is_described(each)]:
        candidates = [each for each in reader.found.nodes if each.path and _could_be(reader, each, node)]
        if named := _likeliest(node, candidates):
            reader.notes.add("output with no command before it is taken to be this node's", named)
            reader.merge(named, node)


def _could_be(reader: Reader, named: NodeInfo, node: NodeInfo) -> bool:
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


def _lists_formats(node: NodeInfo) -> bool:
    return any(port.state.was_listed for port in node.ports.values())


def _likeliest(node: NodeInfo, candidates: list[NodeInfo]) -> NodeInfo | None:
    """Pick the node that unnamed output is about: the entity named as its card, or v4l2-ctl's default node."""
    by_name = [each for each in candidates if each.entity and each.entity == node.identity.card]
    by_default = [each for each in candidates if each.path == "/dev/video0"]
    return next(iter(by_name + by_default), candidates[0] if len(candidates) == 1 else None)


# `--list-devices`


def _add_listing(reader: Reader, devices: list[DeviceInfo], listing: ListedDevice) -> None:
    nodes = _listed_nodes(reader, listing)
    homes = [
        each for each in devices if set(nodes) & set(each.nodes) or (each.media and each.media.path in listing.paths)
    ]
    spare = [path for path in listing.paths if path.startswith("/dev/media")]
    for media in sorted((each.media for each in homes if each.media), key=lambda media: not media.path):
        media.path = media.path or next(iter(spare), None)
        spare = [path for path in spare if path != media.path]
    loose = [node for node in nodes if not any(node in each.nodes for each in devices)]
    if loose and (spare or not homes):
        homes.append(DeviceInfo(reader.notes, media=MediaDeviceInfo(spare.pop(0)) if spare else None))
        devices.append(homes[-1])
    if loose:
        homes[-1].nodes += loose
    for path in spare:
        reader.notes.add("left out, since the paste does not show which nodes are in its graph", path)


def _listed_nodes(reader: Reader, listing: ListedDevice) -> list[NodeInfo]:
    """Find or add the nodes of a listed device. Its card is that of the first node."""
    nodes = []
    identity = Identity(card=listing.card, bus_info=listing.bus_info)
    for path in listing.paths:
        if not re.fullmatch(r"/dev/(video|v4l-subdev)\d+", path):
            if not path.startswith("/dev/media"):
                reader.notes.not_emulated("a node that is not for video", path)
            continue
        node = reader.found.node_at(path)
        if not node or not _same_bus(node.identity.bus_info or listing.bus_info, listing.bus_info, empty=True):
            node = NodeInfo(path, "subdev" if "subdev" in path else None)
            reader.found.nodes.append(node)
        if not node.is_subdev:
            node.identity, identity = overlaid(identity, node.identity), Identity(bus_info=listing.bus_info)
        nodes.append(node)
    return nodes


# Any other node


def _same_bus(one: str | None, other: str | None, *, empty: bool = False) -> bool:
    """Compare two buses without regard to spaces, which pasting may have changed."""
    return (one or "").split() == (other or "").split() and (empty or bool(one))


def _needs_a_device(node: NodeInfo) -> bool:
    """Return whether a node is never a device by itself, and says nothing of where it belongs."""
    return node.is_subdev or (node.type == "metadata" and not node.identity)


def _is_part_of(identity: Identity, device: DeviceInfo) -> bool:
    if device.media and _same_bus(identity.bus_info, device.media.bus_info):
        return True
    others = (node.identity for node in device.nodes if node.identity and not node.is_subdev)
    return any(_are_of_one_device(identity, other) for other in others)


def _are_of_one_device(identity: Identity, other: Identity) -> bool:
    """Compare two nodes by their bus, or by their names where neither shows one."""
    if not identity.bus_info and not other.bus_info:
        return (identity.driver, identity.card) == (other.driver, other.card)
    return _same_bus(identity.bus_info, other.bus_info) and other.driver in (None, identity.driver)


def _device_for(reader: Reader, devices: list[DeviceInfo], node: NodeInfo) -> DeviceInfo:
    if _needs_a_device(node) and devices:
        nearest = _nearest_before(reader, devices, node)
        if len(devices) > 1:
            neighbour = next(iter(nearest.nodes), "the first")
            reader.notes.add(f"the paste does not show its device; it is put with {neighbour}", node)
        return nearest
    if home := next((each for each in devices if node.identity and _is_part_of(node.identity, each)), None):
        return home
    if devices and not node.identity:
        reader.notes.add("the paste does not show its device, so it is made one of its own", node)
    devices.append(DeviceInfo(reader.notes))
    return devices[-1]


def _nearest_before(reader: Reader, devices: list[DeviceInfo], node: NodeInfo) -> DeviceInfo:
    """Return the device of the last node that the paste showed before this one, or else the first device."""
    before = reader.found.nodes[: reader.found.nodes.index(node)]
    homes = (device for each in reversed(before) for device in devices if each in device.nodes)
    return next(homes, devices[0])
