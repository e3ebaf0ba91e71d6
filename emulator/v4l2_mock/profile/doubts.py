"""Warnings about what the specification advises against, and some drivers do all the same."""

from v4l2_mock.profile.base_model import Found
from v4l2_mock.profile.model import Profile


def intervals_on_several_pads(profile: Profile) -> Found:
    for key, node in profile.nodes.items():
        timed = [index for index, pad in enumerate(node.pads) if pad.has_intervals]
        if len(timed) > 1:
            cause = f"V4L2 advises frame intervals on one pad only, and pad {timed[0]} has them; each pad will answer"
            yield ("nodes", key, "pads", timed[1]), cause
