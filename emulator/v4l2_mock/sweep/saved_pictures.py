"""Judging the pictures that a run has saved, when there is no verifier.

A program may crop, caption or skip frames on purpose. So what its first run shows is taken to be meant, unless nobody
could mean it, and only what a fault adds is blamed on that fault.
"""

import hashlib
import os
from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import chain, islice

from v4l2_mock.pictures.checking.check import ExaminedFrame, examine, sequence_defects
from v4l2_mock.pictures.checking.delivered import Delivered
from v4l2_mock.pictures.checking.grid_view import TOO_SMALL_CAUSE
from v4l2_mock.pictures.checking.order import DOUBLED_CAUSE, streams_of
from v4l2_mock.pictures.checking.problems import Defect, summarise
from v4l2_mock.pictures.picture_files import natural_key
from v4l2_mock.sweep.fault import Fault
from v4l2_mock.sweep.flaws import TIMING_FLAWS, Flaw, flaws_of
from v4l2_mock.sweep.written import WrittenFile

_MOST_FRAMES = 120  # of a series; every fault strikes long before
_LARGEST_REMEMBERED = 64 << 20  # bytes

# By a file's digest and suffix. Most runs save the very same bytes.
_examined: dict[tuple[bytes, str], list[ExaminedFrame]] = {}


@dataclass
class Recording:
    """The frames of a series of files, and their defects by index."""

    frames: list[ExaminedFrame]
    defects: list[tuple[int, Defect]]

    @property
    def shows_the_bars(self) -> bool:
        return any(frame.stamp or (frame.is_decoded and all(map(_is_of_bars, frame.defects))) for frame in self.frames)


def _is_of_bars(defect: Defect) -> bool:
    return defect.kind != "not-bars" and defect.cause != TOO_SMALL_CAUSE


@dataclass
class FirstPictures:
    """What a run with no fault has saved."""

    series: set[str] = field(default_factory=set)  # that show the bars
    other_series: set[str] = field(default_factory=set)
    frames: int = 0
    strange_file: str | None = None  # a picture of something else
    streams: int = 0
    mistakes: list[Flaw] = field(default_factory=list)
    meant: list[Flaw] = field(default_factory=list)


def judge_first(files: Sequence[WrittenFile], delivered: Sequence[Delivered], *, was_cut_short: bool) -> FirstPictures:
    recordings = _recordings(files, delivered, was_cut_short=was_cut_short)
    ours = {series: each for series, each in recordings.items() if each.shows_the_bars}
    strange = (frame.name for each in recordings.values() for frame in each.frames if frame.is_decoded)
    defects = [(each, pair) for each in ours.values() for pair in each.defects]
    return FirstPictures(
        series=set(ours),
        other_series=recordings.keys() - ours.keys(),
        frames=sum(len(each.frames) for each in ours.values()),
        strange_file=next(strange, None),
        streams=len(delivered),
        mistakes=_flaws((each, pair) for each, pair in defects if pair[1].is_never_meant),
        meant=_flaws((each, pair) for each, pair in defects if not pair[1].is_never_meant),
    )


def judge_later(
    files: Sequence[WrittenFile],
    delivered: Sequence[Delivered],
    first: FirstPictures,
    fault: Fault,
    *,
    was_cut_short: bool,
) -> list[Flaw]:
    """Return the flaws of a run with a fault, but for those that come of coping with it."""
    files = [file for file in files if file.series not in first.other_series]
    recordings = _recordings(files, delivered, was_cut_short=was_cut_short)
    ours = [each for series, each in recordings.items() if series in first.series or each.shows_the_bars]
    if not files and not was_cut_short:
        return [Flaw("empty", "exit status 0, and no picture is saved")]
    was_away = len(delivered) > first.streams or fault.changes_pace
    has_gap = any(each["bad"] or each.get("lost") or not _is_unbroken(each["frames"]) for each in delivered)
    # At another size, a caption or a crop takes away something else.
    is_reworked = fault.may_decline and any(flaw.key not in TIMING_FLAWS for flaw in first.meant)

    def is_excused(recording: Recording, index: int, defect: Defect) -> bool:
        keeps_its_rate = defect.cause == DOUBLED_CAUSE and (was_away or has_gap)
        is_a_slate = defect.kind == "not-bars" and was_away and any(frame.stamp for frame in recording.frames[index:])
        is_skipped = defect.kind == "lost" and fault.changes_pace
        return keeps_its_rate or is_a_slate or is_skipped or (is_reworked and not defect.is_never_meant)

    return _flaws((each, pair) for each in ours for pair in each.defects if not is_excused(each, *pair))


def _is_unbroken(numbers: Collection[int]) -> bool:
    return not numbers or max(numbers) - min(numbers) < len(numbers)


def _flaws(defects: Iterable[tuple[Recording, tuple[int, Defect]]]) -> list[Flaw]:
    by_recording: dict[int, Recording] = {}
    for recording, pair in defects:
        by_recording.setdefault(id(recording), Recording(recording.frames, [])).defects.append(pair)
    problems = (summarise(each.defects, [frame.name for frame in each.frames]) for each in by_recording.values())
    return flaws_of(chain.from_iterable(problems))


def _recordings(
    files: Sequence[WrittenFile], delivered: Sequence[Delivered], *, was_cut_short: bool
) -> dict[str, Recording]:
    by_series: dict[str, list[WrittenFile]] = {}
    for file in files:
        by_series.setdefault(file.series, []).append(file)
    return {series: _recording(each, delivered, was_cut_short=was_cut_short) for series, each in by_series.items()}


def _recording(files: list[WrittenFile], delivered: Sequence[Delivered], *, was_cut_short: bool) -> Recording:
    """Judge a series in its better order: threads write files out of turn, and a ring of names starts again."""
    frames = list(islice(chain.from_iterable(map(_frames_of, files)), _MOST_FRAMES + 1))
    if was_cut_short and frames and not frames[-1].is_decoded:
        frames.pop()
    by_name = sorted(frames, key=lambda frame: natural_key(frame.name))
    if len(frames) > _MOST_FRAMES:  # those that were written out of turn may lie beyond
        frames, by_name = frames[: _MOST_FRAMES * 3 // 4], by_name[: _MOST_FRAMES * 3 // 4]
    orders = (Recording(each, sequence_defects(each, streams_of(delivered))) for each in (frames, by_name))
    return min(orders, key=lambda each: (sum(defect.is_never_meant for _, defect in each.defects), len(each.defects)))


def _frames_of(file: WrittenFile) -> Iterator[ExaminedFrame]:
    """Yield the frames that the run has added to a file, of which there are none if it is no picture or video."""
    name, suffix = shortest_name(file.path), os.path.splitext(file.path)[1]
    try:
        if file.status.st_size > _LARGEST_REMEMBERED and not file.start:
            yield from examine(name, name)
            return
        with open(file.path, "rb") as opened:
            opened.seek(file.start)
            data = opened.read(_LARGEST_REMEMBERED)
        if (key := (hashlib.sha256(data).digest(), suffix)) not in _examined:
            _examined[key] = list(islice(examine(data, suffix), _MOST_FRAMES + 1))
    except (OSError, ValueError):
        return
    yield from (frame._replace(name=name + frame.name.removeprefix(suffix)) for frame in _examined[key])


def shortest_name(path: str) -> str:
    return path.removeprefix(os.path.join(os.getcwd(), ""))
