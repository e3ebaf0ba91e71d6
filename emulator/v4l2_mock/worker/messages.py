"""What passes between the server and the worker. Importing this loads neither numpy nor Pillow.

The worker's first socket brings it further ones, the lines, and has a thread for each. A line carries pickled orders,
each with at most one descriptor, and an answer to each, in order. Both ends are one user's, and one version's.
"""

from v4l2_mock.pictures.mem2mem.messages import Outcome

# The number of a stream or context, or 0 for the line itself; the name of a method of its worker; its arguments.
# A descriptor becomes the last argument, and is closed afterwards.
Order = tuple[int, str, tuple[object, ...]]

FrameResult = tuple[list[int], int]  # the bytes used in each plane, and the buffer's flags
# Text is the cause of a failure, which is empty where there is nothing new to tell.
Answer = FrameResult | list[Outcome] | str | None

LARGEST_MESSAGE = 1 << 16


class WorkerFailure(str):
    """The message of a failure that is the worker's own, and not that of a user's file."""
