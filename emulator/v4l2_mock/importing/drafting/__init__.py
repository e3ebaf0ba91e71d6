"""Writing a profile for what is known of a device. `profile` has the steps.

Each `draft_` function writes one part of the profile, with only the keys whose defaults would not do. Where a profile
must say something that is not known, it fills the gap in the `DeviceInfo` itself, and marks the value as assumed.
"""
