"""Every warning about a profile, except about its rules. Those about unused keys have a module of their own."""

import os
import re
from collections.abc import Callable, Mapping
from fractions import Fraction
from pathlib import Path

from v4l2_mock.notation import parsing
from v4l2_mock.notation.parsing import DOUBTFUL_SECONDS
from v4l2_mock.profile.base_model import Findings
from v4l2_mock.profile.document import written_at
from v4l2_mock.profile.implied_routes import implied_routes
from v4l2_mock.profile.loader import Data, Loaded
from v4l2_mock.profile.mem2mem import CAPABILITY_BITS
from v4l2_mock.profile.model import Profile
from v4l2_mock.profile.ports import Output, Pad
from v4l2_mock.profile.values import KeyPath
from v4l2_mock.profile_warnings.unused_keys import unused_keys
from v4l2_mock.video.intervals import Interval
from v4l2_mock.video.pixel_formats import pixel_format, unknown_format

# Each key's reader and unit, and the key that reads a figure the other way up.
_RateKey = tuple[Callable[[object], Interval], str, str]
_RATE_KEYS_OF_SIZE: dict[str, _RateKey] = {
    "intervals": (parsing.interval, "s", "fps"),
    "fps": (parsing.fps, "fps", "intervals"),
}
_RATE_KEYS_OF_DEFAULT: dict[str, _RateKey] = {
    "interval": (parsing.interval, "s", "fps"),
    "fps": (parsing.fps, "fps", "interval"),
}


def likely_mistakes(loaded: Loaded) -> Findings:
    """Yield the path and the cause of each warning."""
    profile, data = loaded
    yield from _about_frames(profile)
    yield from _swapped_rates(data, profile)
    yield from _intervals_on_several_pads(profile)
    yield from _missing_routes(profile)
    yield from _claims_of_absent_codecs(profile)
    yield from _decimal_usb_ids(data)
    yield from unused_keys(profile)


# Frames in an unknown format, or that cannot be saved


def _about_frames(profile: Profile) -> Findings:
    for where, _, port in profile.ports():
        if isinstance(port, Pad):
            continue
        for index, each in enumerate(port.formats):
            if not pixel_format(each.fourcc).name:
                yield (*where, "formats", index, "fourcc"), unknown_format(each.fourcc)
        if isinstance(port, Output) and port.save and (obstacle := _obstacle_to_saving(port.save)):
            yield (*where, "save"), f"no frame will be saved, since {obstacle}"


def _obstacle_to_saving(path: Path) -> str | None:
    # os.path, since Path's own tests raise where a folder may not be searched.
    if os.path.isdir(path):
        return f"{path} is a folder; name a file in it"
    if not os.path.isdir(path.parent):
        return f"there is no folder {path.parent}; make it first"
    target = path if os.path.exists(path) else path.parent
    return None if os.access(target, os.W_OK) else f"{target} is not writable"


# Rates and routes


def _swapped_rates(data: Data, profile: Profile) -> Findings:
    """Find rates written as intervals, or the reverse. Only `data` still has the units."""
    for where, _, port in profile.ports():
        yield from _swapped_at(data, (*where, "default"), _RATE_KEYS_OF_DEFAULT)
        yield from _swapped_at(data, where, _RATE_KEYS_OF_SIZE)
        for owner, sizes in port.lists_of_sizes():
            for size in range(len(sizes)):
                yield from _swapped_at(data, (*where, *owner, "sizes", size), _RATE_KEYS_OF_SIZE)
    for node_key, node in profile.nodes.items():
        for key, queue in node.queue_specs.items():
            yield from _swapped_at(data, ("nodes", node_key, key, "default"), _RATE_KEYS_OF_DEFAULT)
            for where, sizes in queue.lists_of_sizes():
                for size in range(len(sizes)):
                    yield from _swapped_at(data, ("nodes", node_key, key, *where, "sizes", size), _RATE_KEYS_OF_SIZE)


def _swapped_at(data: Data, where: KeyPath, keys: dict[str, _RateKey]) -> Findings:
    for key, (read, unit, other_key) in keys.items():
        if figure := _doubtful_figure(written_at(data, (*where, key)), read):
            seconds = f"{float(read(figure).seconds):.4g}"
            meaning = f"{figure} means one frame every {seconds} seconds"
            advice = f"for {seconds} frames a second, write `{other_key}` in place of `{key}`"
            yield (*where, key), f"{meaning}; {advice} (or, if it is meant, {figure}{unit})"


def _doubtful_figure(written: object, read: Callable[[object], Interval]) -> str | None:
    if written is None:
        return None
    if isinstance(written, Mapping):
        figures = [written["max"], written["min"]]
    else:
        figures = list(written) if isinstance(written, list | tuple) else [written]
    seconds: dict[str, Fraction] = {str(figure).strip(): read(figure).seconds for figure in figures}
    if isinstance(written, Mapping) and min(seconds.values()) < 1:
        return None  # a range may well reach from video to long exposures
    return next((figure for figure in seconds if seconds[figure] >= DOUBTFUL_SECONDS and figure[-1].isdigit()), None)


def _intervals_on_several_pads(profile: Profile) -> Findings:
    """Find sub-devices with intervals on several pads, which the specification advises against and some drivers do."""
    for key, node in profile.nodes.items():
        timed = [index for index, pad in enumerate(node.pads) if pad.has_intervals]
        if len(timed) > 1 and node.routes is None:
            cause = f"V4L2 advises frame intervals on one pad only, and pad {timed[0]} has them; each pad will answer"
            yield ("nodes", key, "pads", timed[1]), cause


def _missing_routes(profile: Profile) -> Findings:
    if implied := implied_routes(profile):
        cause = "several cameras share a link on their way to several video nodes, but the profile has no `routes`"
        assumed = "; ".join(f"{key} {route}" for key, route in implied.items())
        yield ("nodes", next(iter(implied))), f"{cause}. Programs must set them, and start from these: {assumed}"


# Identity


def _claims_of_absent_codecs(profile: Profile) -> Findings:
    """Find a device that claims a memory-to-memory node that it lacks. That is allowed: a profile may omit nodes."""
    if profile.capabilities & CAPABILITY_BITS and not any(node.is_mem2mem for node in profile.nodes.values()):
        cause = "the device claims to be memory-to-memory, but has no node of type scaler, encoder or decoder"
        yield ("capabilities",), cause


def _decimal_usb_ids(data: Data) -> Findings:
    """Find IDs that a program may have written in decimal. A letter or a leading 0 rules that out."""
    vendor, product = (written_at(data, ("usb", key)) for key in ("vendor", "product"))
    if all(isinstance(each, str) and re.fullmatch(r"[1-9]\d*", each) for each in (vendor, product)):
        yield ("usb", "vendor"), f"{vendor} and {product} are taken as hexadecimal; write 0x{vendor} to say so"
