"""The order of numbered files, in which 2.png comes before 10.png."""

import re


def natural_key(name: str) -> list[int | str]:
    return [int(part) if index % 2 else part for index, part in enumerate(re.split(r"(\d+)", name.casefold()))]
