"""run.py [NAME]...: measure the figures of docs/performance.md. The exit status is 1 if one misses its target."""

import sys
import time

from bench import Figure, stolen_seconds
from calls import bystanders, ioctl, static
from mem2mem import codecs, contexts
from routing import routed, routes
from servers import ctl, first, footprint, plug, scale, start
from stalls import stalls
from streams import copied, eight, fast, go, uhd
from sweeps import sweep

OF_CALLS = (ioctl, static, bystanders)
OF_STREAMS = (stalls, uhd, eight, routed, fast, copied, go, codecs, contexts)
OF_COMMANDS_AND_SERVERS = (start, first, ctl, plug, footprint, scale, routes, sweep)


def verdict(figure: Figure, stolen: float) -> str:
    word = "ok" if figure.met else "MISSED"
    return f"{word} (the hypervisor took {stolen:.0%} of a core)" if stolen > 0.02 else word


def main(names: list[str]) -> int:
    benchmarks = {each.__name__: each for each in (*OF_CALLS, *OF_STREAMS, *OF_COMMANDS_AND_SERVERS)}
    if unknown := set(names) - set(benchmarks):
        sys.exit(f"there is no benchmark {unknown.pop()}; choose from {', '.join(benchmarks)}")
    missed = 0
    for name in names or benchmarks:
        before, begun = stolen_seconds(), time.monotonic()
        for figure in benchmarks[name]():
            stolen = (stolen_seconds() - before) / (time.monotonic() - begun)
            print(f"{figure.what:38}{figure.measured:48}{figure.target:16}{verdict(figure, stolen)}", flush=True)
            missed += not figure.met
    return int(missed > 0)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
