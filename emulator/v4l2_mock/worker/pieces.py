"""Cutting a plane into pieces, between which the copying can stop. They are also copied faster than the whole is."""

from collections.abc import Iterator, Sequence

from v4l2_mock.pictures.canvas import Band

PIECE = 256 << 10  # bytes


def pieces_of(data: memoryview, bands: Sequence[Band] = (), offset: int = 0) -> Iterator[tuple[int, memoryview]]:
    """Each with its place. Those within a band all come from its start, which so stays in the processor's cache."""
    for place in range(0, len(data), PIECE):
        start, size = place, min(PIECE, len(data) - place)
        for band in bands:
            if band.start <= place and place + size <= band.end:
                start = band.start + (place - band.start) % band.period
        yield offset + place, data[start : start + size]
