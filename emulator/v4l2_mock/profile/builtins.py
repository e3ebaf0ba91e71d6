"""The built-in profiles."""

from pathlib import Path


def builtin_profiles() -> dict[str, Path]:
    """Their files by name. A wheel has them inside the package, and a checkout at its top."""
    here = Path(__file__).parent
    folder = here / "builtin" if (here / "builtin").is_dir() else here.parents[2] / "profiles"
    return {path.stem: path for path in sorted(folder.glob("*.yaml"), key=lambda path: path.stem)}
