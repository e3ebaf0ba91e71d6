"""The command line. Each command lives in a module of its own, imported only when it is used."""

from importlib import import_module

import click

_COMMANDS = {
    "run": "run:run",
    "serve": "serve:serve",
    "profiles": "profiles:profiles",
    "check": "profiles:check",
    "schema": "profiles:schema",
    "doctor": "doctor:doctor",
    "ctl": "ctl:ctl",
    "sweep": "sweep:sweep",
    "import": "importing:import_dump",
    "clone": "importing:clone",
}


class _Commands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(_COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in _COMMANDS:
            return None
        module, _, function = _COMMANDS[cmd_name].partition(":")
        command: click.Command = getattr(import_module(f"v4l2_mock.cli.{module}"), function)
        return command


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100})
@click.version_option(package_name="v4l2-mock")
def cli() -> None:
    """Emulated V4L2 devices, for testing video applications without hardware.

    \b
    Try: v4l2-mock run -p hdmi-capture -- v4l2-ctl --all
    """
