"""The command line's top. A command's module is imported only when it is used.

`--help` and a shell's completion load them all, so each imports what is slow to load only when its command runs.
"""

import sys
from importlib import import_module

import click
from click.shell_completion import add_completion_class

from v4l2_mock.cli import completion, standard_streams
from v4l2_mock.cli.failures import Failure

_COMMANDS = {
    "run": "run.command:run",
    "serve": "serve:serve",
    "profiles": "profiles:profiles",
    "check": "profiles:check",
    "migrate": "profiles:migrate",
    "schema": "profiles:schema",
    "doctor": "doctor:doctor",
    "ctl": "ctl.commands:ctl",
    "sweep": "sweep.command:sweep",
    "frames": "frames:frames",
    "report": "report:report",
    "import": "importing:import_dump",
    "clone": "importing:clone",
}
_HIDDEN_COMMANDS = {"clean-up": "serve:clean_up"}


class _LazyGroup(click.Group):
    def __call__(self, *args: object, **kwargs: object) -> None:
        add_completion_class(completion.BashWithWholeWords)
        with standard_streams.checked():
            try:
                super().__call__(*args, **kwargs)
            except Failure as failure:  # click prints a shell's completions before it is ready to catch this
                failure.show()
                sys.exit(failure.exit_code)

    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(_COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if not (place := (_COMMANDS | _HIDDEN_COMMANDS).get(cmd_name)):
            return None
        module, _, function = place.partition(":")
        command: click.Command = getattr(import_module(f"v4l2_mock.cli.{module}"), function)
        return command


@click.group(cls=_LazyGroup, context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100})
@click.version_option(package_name="v4l2-mock")
def cli() -> None:
    """Emulated V4L2 devices, for testing video applications without hardware.

    A profile is a YAML file that describes a device, and several are built in. Each command has a --help of its own.

    \b
    Try: v4l2-mock run -p hdmi-capture -- v4l2-ctl --all
    """
