"""Querying a real device, for `clone`.

Nothing here changes the device, but for the choice of input where that is allowed. Some ioctls are made only to learn
whether they exist: `OpenNode` records each that fails with ENOTTY.
"""
