"""From a real device to facts, by asking it.

Nothing here changes the device, but for the choice of input where that is allowed. Some ioctls are made only to learn
whether they exist: `OpenNode` notes each that fails with ENOTTY.
"""
