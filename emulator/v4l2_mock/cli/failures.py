"""How a command ends when it cannot do its work."""

from typing import IO

import click


class Failure(click.ClickException):
    """An error that ends the command with status 1, and its message on standard error."""

    def __init__(self, message: str, *, prefix: bool = True) -> None:
        """Lines that start with FILE:LINE:COLUMN go without the prefix, so that editors can follow them."""
        super().__init__(f"v4l2-mock: {message}" if prefix else message)

    def show(self, file: IO[str] | None = None) -> None:
        click.echo(self.message, file, err=True)


class BadInput(Failure):
    exit_code = 2
