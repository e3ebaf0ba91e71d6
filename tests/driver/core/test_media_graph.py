"""Walking the media graph by pad and stream, with no node."""

from v4l2_mock.abi import v4l2
from v4l2_mock.driver.core.media_graph import Hop, MediaGraph
from v4l2_mock.video.routes import PadStream, Route

DIRECTIONS = {"<": v4l2.MEDIA_PAD_FL_SINK, ">": v4l2.MEDIA_PAD_FL_SOURCE}


class Graph(MediaGraph):
    def __init__(self, links, **entities):
        """Each entity is its pads' directions and then its routes. A link that ends in `?` is disabled."""
        super().__init__()
        for key, (pads, *routes) in entities.items():
            table = [Route(PadStream(*each[:2]), PadStream(*each[2:])) for each in routes]
            self.add_entity(key, key, 0, 0, [DIRECTIONS[pad] for pad in pads], table)
        for link in links.split():
            self.add_link(*map(self.pad, link.rstrip("?").split("-")), int(not link.endswith("?")))

    def pad(self, name):
        return next(each for each in self.entities if each.key == name[:-1]).pads[int(name[-1])]

    def walk(self, start, reach="frames"):
        pad = self.pad(start)
        hops = Hop(pad).walk(reach, upstream=pad.is_sink)
        return [f"{hop.entity.key}{hop.pad.number}/{hop.stream}" for hop in hops[1:]]

    def tied(self, name):
        return [pad.number for pad in self.pad(name).interdependent_pads()]


ENDS = {"left": [">"], "right": [">"], "a": ["<"], "b": ["<"]}
TWO_CHANNELS = ["<<>><", (0, 0, 2, 0), (1, 0, 3, 0)]
MULTIPLEXER = ["<<>", (0, 0, 2, 0), (1, 0, 2, 0)]


def test_each_channel_of_a_bridge_leads_to_its_own_source_and_back():
    graph = Graph("left0-x0 right0-x1 x2-a0 x3-b0", x=TWO_CHANNELS, **ENDS)
    assert (graph.walk("a0"), graph.walk("b0")) == (["x2/0", "left0/0"], ["x3/0", "right0/0"])
    assert (graph.walk("left0"), graph.walk("right0")) == (["x0/0", "a0/0"], ["x1/0", "b0/0"])


def test_streams_that_share_a_link_stay_apart():
    merge, split = ["<<>", (0, 0, 2, 0), (1, 0, 2, 1)], ["<>>", (0, 1, 1, 0), (0, 0, 2, 0)]
    graph = Graph("left0-m0 right0-m1 m2-s0 s1-a0 s2-b0", m=merge, s=split, **ENDS)
    assert (graph.walk("a0"), graph.walk("b0")) == (["s1/0", "m2/1", "right0/0"], ["s2/0", "m2/0", "left0/0"])
    assert graph.walk("right0") == ["m1/0", "s0/1", "a0/0"]


def test_a_multiplexer_takes_its_first_linked_sink_and_the_other_leads_nowhere():
    assert Graph("left0-x0? right0-x1 x2-a0", x=MULTIPLEXER, **ENDS).walk("a0") == ["x2/0", "right0/0"]
    both = Graph("left0-x0 right0-x1 x2-a0", x=MULTIPLEXER, **ENDS)
    assert (both.walk("a0"), both.walk("right0")) == (["x2/0", "left0/0"], ["x1/0"])


def test_a_walk_by_any_link_finds_all_that_could_be_linked():
    graph = Graph("left0-x0? right0-x1? x2-a0?", x=MULTIPLEXER, **ENDS)
    assert (graph.walk("a0"), graph.walk("a0", "possible")) == ([], ["x2/0", "left0/0", "right0/0"])


def test_a_pad_that_merges_needs_every_linked_sink_though_it_shows_the_first():
    graph = Graph("left0-x0 right0-x1 x2-a0", x=MULTIPLEXER, **ENDS)
    graph.pad("x0").entity.merging_pads = {2}
    assert graph.walk("a0", "needed") == [*graph.walk("a0"), "right0/0"]
    assert graph.walk("right0", "needed") == ["x1/0", "a0/0"]


def test_a_walk_round_a_circle_ends():
    block = ["<>", (0, 0, 1, 0)]
    assert Graph("x1-y0 y1-x0 y1-a0", x=block, y=block, **ENDS).walk("a0") == ["y1/0", "x1/0"]


def test_a_pad_depends_on_its_own_channel_and_on_pads_of_no_channel():
    graph = Graph("", x=TWO_CHANNELS, y=MULTIPLEXER)
    assert graph.tied("x0") == graph.tied("x2") == [0, 2, 4] and graph.tied("x3") == [1, 3, 4]
    assert graph.tied("x4") == [0, 1, 2, 3, 4] and graph.tied("y0") == [0, 1, 2]


def test_a_channel_without_its_link_is_a_dead_end_but_an_entity_without_any_is_a_source():
    def is_dead(links):
        return Hop(Graph(links, x=TWO_CHANNELS, **ENDS).pad("x3")).is_dead_end(upstream=True)

    assert is_dead("left0-x0 right0-x1?") and is_dead("left0-x0")
    assert not is_dead("left0-x0? right0-x1") and not is_dead("") and not is_dead("left0-x4")
