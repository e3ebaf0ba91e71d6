"""`v4l2-mock profiles`, `check`, `migrate` and `schema`."""

import json
import os
from pathlib import Path

import click

from v4l2_mock.cli import completion
from v4l2_mock.cli.failures import BadInput
from v4l2_mock.profile.builtins import EARLIER_RELEASES, builtin_profiles


@click.command()
@click.argument("name", required=False, shell_complete=completion.builtin_names)
def profiles(name: str | None) -> None:
    """List the built-in profiles, or print NAME's YAML."""
    from v4l2_mock.notation import parsing
    from v4l2_mock.profile.document import read_file

    builtin = builtin_profiles()
    if name is None:
        width = max(map(len, builtin))
        for each, path in builtin.items():
            (data,) = read_file(path).documents
            assert isinstance(data, dict), path
            click.echo(f"{each:{width}}  {data['description']}")
    elif name in builtin:
        click.echo(builtin[name].read_text(), nl=False)
    else:
        raise BadInput(parsing.unknown("profile", name, builtin))


@click.command()
@click.argument("sources", metavar="PROFILE...", nargs=-1, required=True, shell_complete=completion.profiles)
def check(sources: tuple[str, ...]) -> None:
    """Check profiles for mistakes, without running anything.

    Each PROFILE is a YAML file or a built-in name. Mistakes and warnings are listed as FILE:LINE:COLUMN: cause. The
    exit status is 2 if there is a mistake.
    """
    from v4l2_mock.server.profile_loading import load_source

    mistakes = []
    for source in sources:
        try:
            _, warnings, files = load_source(source)
            files.check()
        except ValueError as error:
            mistakes.append(str(error))
        else:
            for line in warnings:
                click.echo(line, err=True)
            click.echo(f"{source}: ok")
    if mistakes:
        raise BadInput("\n".join(mistakes), prefix=False)


@click.command()
@click.argument("source", metavar="PROFILE", shell_complete=completion.profiles)
@click.option(
    "--from",
    "release",
    type=click.Choice(EARLIER_RELEASES),
    help="Give it the meaning that it had in an earlier release, even if it still loads.",
)
def migrate(source: str, release: str | None) -> None:
    """Print a profile that this release loads, with the same meaning.

    No file is changed. Relative paths become absolute, unless the output goes to a file beside PROFILE.

    \b
    Try: v4l2-mock migrate old.yaml > new.yaml
    """
    from v4l2_mock.importing.migrated_file import migrated_file
    from v4l2_mock.profile.document import ProfileError

    try:
        text = migrated_file(source, release, Path(os.path.realpath("/dev/stdout")).parent)
    except ProfileError as error:
        raise BadInput(str(error), prefix=False) from None
    click.echo(text.encode(), nl=False)


@click.command()
def schema() -> None:
    """Print the JSON Schema of profiles, for editors."""
    from v4l2_mock.profile.model import Profile

    described = Profile.model_json_schema()
    # A file that extends another gives only what differs, in a shape that no schema can check alone.
    whole = {name: described.pop(name) for name in ("required", "properties")}
    partial = whole["properties"] | {"nodes": {"type": "object"}, "links": {"type": ["array", "object"]}}
    described |= {
        "properties": partial,
        "required": ["version"],
        "if": {"required": ["extends"]},
        "else": whole,
    }
    click.echo(json.dumps({"$schema": "https://json-schema.org/draft/2020-12/schema", **described}, indent=2))
