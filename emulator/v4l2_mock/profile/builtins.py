"""The built-in profiles."""

from pathlib import Path


def _folder() -> Path:
    """A wheel has it inside the package, and a checkout at its top."""
    here = Path(__file__).parent
    return here / "builtin" if (here / "builtin").is_dir() else here.parents[2] / "profiles"


def builtin_profiles() -> dict[str, Path]:
    """Their files by name."""
    return {path.stem: path for path in sorted(_folder().glob("*.yaml"), key=lambda path: path.stem)}


def as_first_released(path: Path) -> Path:
    """The file that a built-in one was before it gained formats or controls. Any other file is itself."""
    earlier = _folder() / "first-release" / path.name
    return earlier if path.parent == _folder() and earlier.is_file() else path
