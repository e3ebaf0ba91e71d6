"""What a profile meant to an earlier release, as data that means the same to this one.

The profile is laid over that release's built-in profiles, and then edited for each change of meaning since.
A new release adds its predecessor to profile/builtins.py, and its changes to the two tables at the end.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from functools import partial
from pathlib import Path

from pydantic import TypeAdapter, ValidationError

from v4l2_mock.abi import controls, v4l2
from v4l2_mock.driver.probe import driver_of
from v4l2_mock.notation import parsing
from v4l2_mock.profile.builtins import EARLIER_RELEASES, builtin_profiles
from v4l2_mock.profile.document import PlacedDict, ProfileError, written_at
from v4l2_mock.profile.loader import Data, ExtraCheck, Loaded, load_document
from v4l2_mock.profile.mem2mem import CAPABILITY_BITS
from v4l2_mock.profile.model import Profile
from v4l2_mock.profile.relations import broken_relations
from v4l2_mock.profile.values import CAPABILITIES, Capabilities, KeyPath

Edits = Iterator[tuple[KeyPath, object]]  # paths with their new values, where None removes the key

_CODEC_CONTROLS_OF_SECOND = ("video_gop_size", "video_bitrate", "force_key_frame", "h264_i_frame_period")


def load_as(release: str, extra_check: ExtraCheck, document: object, path: Path | None) -> Loaded:
    """Give a document the meaning that it had in an earlier release. Raise ProfileError with every mistake."""
    return load_document(extra_check, document, path, builtin_profiles(release), partial(_upgraded, release))


def earlier_release_for(
    extra_check: ExtraCheck, document: object, path: Path | None, latest: str = EARLIER_RELEASES[-1]
) -> str | None:
    """Return the last release, up to `latest`, that loads a document."""
    for release in EARLIER_RELEASES[EARLIER_RELEASES.index(latest) :: -1]:
        with suppress(ProfileError):
            load_as(release, extra_check, document, path)
            return release
    return None


def _upgraded(release: str, data: Data) -> Data:
    since = EARLIER_RELEASES[EARLIER_RELEASES.index(release) :]
    for respell in (step for each in since for step in _RESPELLINGS.get(each, ())):
        data = _edited(data, respell(data))
    with suppress(ValidationError):  # the loader reports it
        for keep in (step for each in since for step in _KEPT_MEANINGS.get(each, ())):
            data = _edited(data, keep(Profile.model_validate(data)))
    return data


def _edited(data: Data, edits: Edits) -> Data:
    for where, value in edits:
        changed = _with_value(data, where, value)
        assert isinstance(changed, Mapping)
        data = changed
    return data


def _with_value(data: object, where: KeyPath, value: object) -> object:
    """Return a copy with one change, since aliases and the cache of files share the original."""
    if not where:
        return value
    step, inner = where[0], _with_value(written_at(data, where[:1]), where[1:], value)
    if isinstance(data, list | tuple):
        return [inner if index == step else item for index, item in enumerate(data)]
    changed = PlacedDict(data if isinstance(data, Mapping) else {})
    changed[str(step)] = inner
    if inner is None:
        del changed[str(step)]
    return changed


def _entries(value: object) -> Mapping[str, object]:
    return value if isinstance(value, Mapping) else {}


def _spell_out_unknown_controls(data: Data) -> Edits:
    """Write what an `id` did not bring: an area's type, and the type, name and flags of most codec controls."""
    known = [controls.by_key()[key] for key in _CODEC_CONTROLS_OF_SECOND]
    for node_key, node in _entries(data.get("nodes")).items():
        for key, control in _entries(_entries(node).get("controls")).items():
            written = _entries(control)
            meant: dict[str, object] = {"type": "menu" if written.get("menu") else "integer"}
            with suppress(ValueError, KeyError):
                standard = controls.by_id()[parsing.integer(written.get("id"))]
                is_of_a_codec = controls.class_of(standard.id) == controls.class_of(known[0].id)
                if is_of_a_codec and standard.type != "ctrl_class" and standard not in known:
                    meant |= {"name": key.replace("_", " ").title(), "flags": []}
                elif standard.type != "area":
                    continue
                for name in (name for name in meant if written.get(name) is None):
                    yield ("nodes", node_key, "controls", key, name), meant[name]


def _drop_claims_of_mem2mem(data: Data) -> Edits:
    """Remove the memory-to-memory capabilities from each node, since none could bear them out."""
    for key, node in _entries(data.get("nodes")).items():
        with suppress(ValidationError):
            bits = TypeAdapter(Capabilities).validate_python(_entries(node).get("capabilities"))
            if bits & CAPABILITY_BITS:
                yield ("nodes", key, "capabilities"), parsing.flag_names(bits & ~CAPABILITY_BITS, CAPABILITIES)


def _drop_broken_relations(profile: Profile) -> Edits:
    """Remove the relations that cannot hold, which had no effect."""
    return ((where, None) for where, _ in broken_relations(profile))


def _keep_controls_settable(profile: Profile) -> Edits:
    """Turn off standard flags and modes: only `flags` made a control read-only, and only `active_if` inactive.

    The exception is power_present, which was always read-only.
    """
    for node_key, node in profile.nodes.items():
        defined = driver_of(profile, node).define_controls(node)
        for (key, control), definition in zip(node.controls.items(), defined, strict=True):
            is_standard_status = definition.flags & v4l2.CTRL_FLAG_READ_ONLY and not (control and control.flags)
            was_read_only = (
                definition.id == v4l2.CID_DV_RX_POWER_PRESENT or definition.type == v4l2.CTRL_TYPE_CTRL_CLASS
            )
            if is_standard_status and not was_read_only:
                yield ("nodes", node_key, "controls", key, "flags"), []
            if definition.active_if and not (control and control.active_if):
                yield ("nodes", node_key, "controls", key, "active_if"), []


# Each change stands under the last release before it. Respellings come first, and make data that today's model reads.
_RESPELLINGS: dict[str, Sequence[Callable[[Data], Edits]]] = {
    "second": [_spell_out_unknown_controls, _drop_claims_of_mem2mem]
}
_KEPT_MEANINGS: dict[str, Sequence[Callable[[Profile], Edits]]] = {
    "second": [_drop_broken_relations, _keep_controls_settable]
}
