"""Finding lost, repeated and reordered frames, by comparing their numbers with what the device delivered."""

import json
import os
from bisect import bisect_left, bisect_right
from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import accumulate, groupby
from typing import NamedTuple

from v4l2_mock.pictures.checking.delivered import Delivered
from v4l2_mock.pictures.checking.problems import Defect
from v4l2_mock.pictures.stamp import SOURCES
from v4l2_mock.user_files.input_file import read_input

DELIVERED_VARIABLE = "V4L2_MOCK_DELIVERED"
_MOST_DELIVERED_BYTES = 64 << 20

# Where frames can be explained in several ways, a lost or doubled frame is likeliest.
_LOST_OR_DOUBLED_COST, _BACKWARD_COST, _UNDELIVERED_COST = 2, 3, 4
_LOST_CAUSE = "the program skipped frames, or queued its buffers too late"
_LOST_AFTER_DELIVERY_CAUSE = "the program skipped frames, or read a buffer after it had queued it again"
DOUBLED_CAUSE = "a buffer was saved twice, or frames were added to keep a constant rate"
_STALE_CAUSE = "all or part of a buffer was stale, or the stream was restarted"
_REORDERED_CAUSE = "buffers were stale or not used in the order of DQBUF, or the stream was restarted"


class DeliveredStream(NamedTuple):
    """What a device delivered from one STREAMON."""

    good: Sequence[int]
    """The numbers that a program should not skip, rising."""
    copies: Counter[int] | None
    """How often each number came, good or bad. None means that every number came once."""
    lost_later: int = 0
    """How many frames of any number a scaler or a codec may have lost."""
    source: int | None = None
    """The source in the frames' stamps. None suits any."""

    def times(self, number: int) -> int:
        return 1 if self.copies is None else self.copies[number]


ANY_FRAMES = DeliveredStream(range(1 << 32), None)


def delivered_streams() -> list[DeliveredStream]:
    """Read the record that sweep leaves. Without one, the device is taken to have run once and dropped nothing."""
    if not (path := os.environ.get(DELIVERED_VARIABLE)):
        return [ANY_FRAMES]
    try:
        return streams_of(json.loads(read_input(path, _MOST_DELIVERED_BYTES)))
    except OSError as error:
        raise ValueError(f"{DELIVERED_VARIABLE} names {path}: {error.strerror}") from error
    except (ValueError, TypeError, KeyError, RecursionError) as error:
        raise ValueError(f"{DELIVERED_VARIABLE} names {path}, which is not a JSON list of streams") from error


def streams_of(entries: Sequence[Delivered]) -> list[DeliveredStream]:
    """Return the streams of a sweep's record. Where it has only codecs, any frames may have been sent to those."""
    cameras = [entry for entry in entries if "lost" not in entry]
    streams = [_stream(entry["frames"], entry.get("bad", []), entry.get("source")) for entry in cameras]
    lost = sum(int(entry["lost"]) for entry in entries if "lost" in entry)
    return [each._replace(lost_later=lost) for each in streams or ([ANY_FRAMES] if entries else [])]


def _stream(frames: list[int], bad: list[int], source: int | None) -> DeliveredStream:
    good, copies = sorted(set(map(int, frames)) - set(map(int, bad))), Counter(map(int, frames))
    return DeliveredStream(good, copies, source=None if source is None else int(source) % SOURCES)


class _Saved(NamedTuple):
    position: int
    number: int
    unreadable: int
    """How many frames just before it have no number. Each may be one that seems to be missing."""
    repeats: int
    """How many times running its number has come."""


def order_defects(numbers: Sequence[int | None], streams: Sequence[DeliveredStream]) -> Iterator[tuple[int, Defect]]:
    """Yield each defect with its index in `numbers`, where None is a frame whose number cannot be read."""
    saved: list[_Saved] = []
    for position, number in enumerate(numbers):
        if number is not None:
            last = saved[-1] if saved else _Saved(-1, -1, 0, 0)
            repeats = last.repeats + 1 if number == last.number else 1
            saved.append(_Saved(position, number, position - last.position - 1, repeats))
    streams = streams or [DeliveredStream([], Counter())]
    for index, pairs in groupby(zip(_stream_indices(saved, streams), saved, strict=True), key=lambda pair: pair[0]):
        yield from _stream_defects([frame for _, frame in pairs], streams[index])


def _stream_indices(saved: Sequence[_Saved], streams: Sequence[DeliveredStream]) -> list[int]:
    """Return which stream each frame is from. All start at 0, so the answer with the fewest defects is chosen."""
    costs = [0] * len(streams)  # for each stream, the least if the latest frame is from it
    origins = []  # for each frame and stream, where the frame before would then be from
    for before, frame in zip([None, *saved], saved, strict=False):
        earlier = list(accumulate(((cost, index) for index, cost in enumerate(costs)), min))
        choices = []
        for index, stream in enumerate(streams):
            staying = (costs[index] + _cost(before, frame, stream), index)
            cost, origin = min(staying, earlier[index - 1]) if index else staying
            choices.append((cost + (0 if stream.times(frame.number) else _UNDELIVERED_COST), origin))
        costs = [cost for cost, _ in choices]
        origins.append([origin for _, origin in choices])
    indices = [costs.index(min(costs))]
    for options in reversed(origins):
        indices.append(options[indices[-1]])
    return indices[-2::-1]


def _cost(before: _Saved | None, frame: _Saved, stream: DeliveredStream) -> int:
    if before is None:
        return 0
    if frame.number < before.number:
        return _BACKWARD_COST
    is_doubled = frame.repeats > stream.times(frame.number) > 0
    follows_loss = len(_between(stream.good, before.number, frame.number)) > frame.unreadable
    return _LOST_OR_DOUBLED_COST if is_doubled or follows_loss else 0


def _stream_defects(saved: Sequence[_Saved], stream: DeliveredStream) -> Iterator[tuple[int, Defect]]:
    present = sorted({frame.number for frame in saved})
    seen: Counter[int] = Counter()
    highest, excused = -1, stream.lost_later
    for position, number, unreadable, _ in saved:
        seen[number] += 1
        if not stream.times(number):
            symptom = f"the device did not deliver frame {number} at this point"
            yield position, Defect("undelivered", symptom, "the picture may be left from an earlier stream or run")
        elif seen[number] > stream.times(number):
            cause = DOUBLED_CAUSE if number == highest else _STALE_CAUSE
            yield position, Defect("repeated", f"frame {number} is repeated", cause)
        elif number < highest:
            symptom = f"frame {number} is reordered, and comes after frame {highest}"
            yield position, Defect("reordered", symptom, _REORDERED_CAUSE, is_never_meant=True)
        else:
            skipped = _between(stream.good, highest, number) if highest >= 0 else []
            # A frame that comes late is reordered, and not lost.
            late = sum(other in skipped for other in _between(present, highest, number))
            if 0 < (count := len(skipped) - late - unreadable) <= excused:
                excused -= count
            elif count > 0:
                symptom = f"{count} {'frame was' if count == 1 else 'frames were'} lost between {highest} and {number}"
                cause = _LOST_CAUSE if stream.copies is None else _LOST_AFTER_DELIVERY_CAUSE
                yield position, Defect("lost", symptom, cause)
            highest = number


def _between(numbers: Sequence[int], low: int, high: int) -> Sequence[int]:
    return numbers[bisect_right(numbers, low) : bisect_left(numbers, high)]
