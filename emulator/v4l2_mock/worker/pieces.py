"""Cutting a plane into pieces, between which the copying can stop. They are also copied faster than the whole is."""

from collections.abc import Sequence

from v4l2_mock.pictures.canvas import Band, BandedPlanes, Planes

PIECE = 256 << 10  # bytes

Pieces = list[tuple[int, memoryview]]  # each after its place in the plane


def pieces_of(data: memoryview, bands: Sequence[Band] = (), offset: int = 0) -> Pieces:
    """Those within a band all come from its start, which so stays in the processor's cache."""
    pieces = []
    for place in range(0, len(data), PIECE):
        start, size = place, min(PIECE, len(data) - place)
        for band in bands:
            if band.start <= place and place + size <= band.end:
                start = band.start + (place - band.start) % band.period
        pieces.append((offset + place, data[start : start + size]))
    return pieces


class Cutter:
    """A surface gives the same views for every frame, so their pieces are kept for as long as its bands hold."""

    def __init__(self) -> None:
        self._bands: Sequence[Band] | None = None
        self._lengths: list[int] = []
        self._pieces: list[Pieces] = []

    def cut(self, planes: Planes, lengths: list[int]) -> list[Pieces]:
        """No more of each plane than its length."""
        bands = planes.bands if isinstance(planes, BandedPlanes) else None
        if not bands or bands is not self._bands or lengths != self._lengths:
            self._bands, self._lengths = bands, lengths
            self._pieces = [
                pieces_of(view[:length], [band for band in bands or () if band.plane == number])
                for number, (view, length) in enumerate(zip(planes, lengths, strict=True))
            ]
        return self._pieces
