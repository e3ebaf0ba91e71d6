"""The v4l2-mock command."""

import gc
import sys

from v4l2_mock.launch import closed_streams


def main() -> None:
    closed_streams.reserve()
    gc.disable()  # start-up makes many objects and no garbage; a server turns it on again
    if sys.argv[1:2] == ["ctl"]:
        from v4l2_mock.cli import ctl_shortcut

        ctl_shortcut.take_if_plain(sys.argv[2:])
    from v4l2_mock.cli.main import cli

    cli(prog_name="v4l2-mock")


if __name__ == "__main__":
    main()
