"""What a shell's Tab offers, beyond the commands, options and choices that click knows by itself."""

import os
import re

import click
from click.shell_completion import BashComplete, CompletionItem

from v4l2_mock.profile.builtins import builtin_profiles

_NEEDS_NO_QUOTES = re.compile(r"[\w.+-]+")  # click's scripts put a word on the line as it is
_WORD_BREAK = re.compile(r"[:=]+")


def files(ctx: click.Context, param: click.Parameter, incomplete: str) -> list[CompletionItem]:
    """Leave it to the shell to list files."""
    return [CompletionItem(incomplete, type="file")]


def builtin_names(ctx: click.Context, param: click.Parameter, incomplete: str) -> list[str]:
    return [name for name in builtin_profiles() if name.startswith(incomplete)]


def profiles(ctx: click.Context, param: click.Parameter, incomplete: str) -> list[CompletionItem]:
    """Offer built-in names and files. Bash lists files only if it is offered nothing else, so beside names we do."""
    is_for_the_command = ctx.params.get("command")  # as in `run -- mkdir -p`
    if is_for_the_command or not (names := builtin_names(ctx, param, incomplete)):
        return files(ctx, param, incomplete)
    here = (f"{name}/" if os.path.isdir(name) else name for name in _names_in(".", incomplete))
    return [CompletionItem(name) for name in dict.fromkeys((*names, *here))]


def command(ctx: click.Context, param: click.Parameter, incomplete: str) -> list[CompletionItem]:
    """Offer a program on PATH, and files after it. Before the first letter there are too many programs to be of use."""
    if ctx.params.get("command") or not incomplete:
        return files(ctx, param, incomplete)
    paths = (os.path.join(folder, name) for folder in os.get_exec_path() for name in _names_in(folder, incomplete))
    programs = {os.path.basename(path) for path in paths if os.path.isfile(path) and os.access(path, os.X_OK)}
    return [CompletionItem(name) for name in sorted(programs)] or files(ctx, param, incomplete)


def _names_in(folder: str, start: str) -> list[str]:
    try:
        names = os.listdir(folder)
    except OSError:
        return []
    shown = (name for name in names if _NEEDS_NO_QUOTES.fullmatch(name) and not name.startswith("."))
    return sorted(name for name in shown if name.startswith(start))


class BashWithWholeWords(BashComplete):
    """Bash's completion, with the words rejoined that bash splits at `:` and `=`.

    The rest of `--fault read:hang` would otherwise pass for the command to run.
    """

    def get_completion_args(self) -> tuple[list[str], str]:
        earlier, incomplete = super().get_completion_args()
        words: list[str] = []
        follows_a_break = False
        for piece in (*earlier, incomplete):
            is_a_break = bool(_WORD_BREAK.fullmatch(piece))
            if words and (is_a_break or follows_a_break):
                words[-1] += piece
            else:
                words.append(piece)
            follows_a_break = is_a_break
        return words[:-1], words[-1]
