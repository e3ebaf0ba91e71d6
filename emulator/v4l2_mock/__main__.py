"""The v4l2-mock command."""

import gc

from v4l2_mock.launch import closed_streams


def main() -> None:
    closed_streams.reserve()
    gc.disable()  # start-up makes many objects and no garbage; a server turns it on again
    from v4l2_mock.cli.main import cli

    cli(prog_name="v4l2-mock")


if __name__ == "__main__":
    main()
