"""The keys of a survey. The sweep's own process imports this, and nothing of the server."""

from typing import TypedDict


class Layout(TypedDict):
    """The first plane of a video node's present format."""

    is_capture: bool
    is_compressed: bool
    is_jpeg: bool
    bytesperline: int
    sizeimage: int
    lines: int  # that it has room for


class JobSurvey(TypedDict):
    """What a memory-to-memory node did."""

    layouts: list[Layout]  # of OUTPUT and CAPTURE
    has_references: bool  # the frames that it makes depend on earlier ones
    last_buffers: list[str]  # the other ways in which a codec could end its frames


class NodeSurvey(TypedDict):
    """A node after a run. The lists hold what it could have but does not have now, as rules spell it."""

    name: str  # at the start of the run
    device: int  # the same for the nodes of one device
    receiver: int | None  # the same for the nodes that share a signal; None if there is none to lose
    camera: int | None  # the number of the source of its pictures
    sensor: str  # the node that stands for that source from the start, when there may be no route to it
    modes: list[str]
    sizes: list[str]
    intervals: list[str]
    formats: list[str]
    layout: Layout | None
    is_metadata: bool
    jobs: JobSurvey | None  # None unless it is a memory-to-memory node that has made a frame
