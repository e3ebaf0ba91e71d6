"""Loading a profile that holds one device, as the commands load it."""

from v4l2_mock.server.profile_loading import load_devices


def load_with_warnings(source):
    (profile,), warnings = load_devices(source)
    return profile, warnings


def load(source):
    return load_with_warnings(source)[0]
