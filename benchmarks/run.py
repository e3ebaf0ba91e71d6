"""run.py [NAME]...: measure the figures of docs/performance.md. The exit status is 1 if one misses its target."""

import sys
import time

from bench import stolen_seconds
from calls import bystanders, ioctl, static
from commands import ctl
from servers import first, footprint, plug, scale, start, sweep
from stalls import stalls
from streams import copied, eight, fast, go, uhd


def main(names: list[str]) -> int:
    every = (
        ioctl,
        static,
        go,
        start,
        first,
        ctl,
        stalls,
        uhd,
        fast,
        copied,
        eight,
        plug,
        bystanders,
        footprint,
        scale,
        sweep,
    )
    benchmarks = {each.__name__: each for each in every}
    if unknown := set(names) - set(benchmarks):
        sys.exit(f"there is no benchmark {unknown.pop()}; choose from {', '.join(benchmarks)}")
    missed = 0
    for name in names or benchmarks:
        before, begun = stolen_seconds(), time.monotonic()
        for figure in benchmarks[name]():
            stolen = (stolen_seconds() - before) / (time.monotonic() - begun)
            verdict = ("ok" if figure.met else "MISSED") + f" (the hypervisor took {stolen:.0%} of a core)" * (
                stolen > 0.02
            )
            print(f"{figure.what:38}{figure.measured:48}{figure.target:16}{verdict}", flush=True)
            missed += not figure.met
    return int(missed > 0)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
