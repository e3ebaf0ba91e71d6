"""What one call costs, on a node or on any other file."""

from collections.abc import Iterator

from bench import Figure, Run, number, on_one_cpu, program, seconds, side_by_side


def ioctl() -> Iterator[Figure]:
    calls, umockdev = program("calls"), program("umockdev", "umockdev-1.0")
    with on_one_cpu(), Run() as run:
        bare, ours, theirs = side_by_side(
            9,
            lambda: number(calls, "bare", 20000),
            lambda: number(calls, "ioctl", 20000, env=run.environment),
            lambda: number("umockdev-wrapper", umockdev, calls, "ioctl", 2000),
        )
    measured = f"{ours:.1f} µs, {ours / bare:.2f} x a bare trip of {bare:.1f}"
    yield Figure("G_DV_TIMINGS", measured, "none", True)
    yield Figure(
        "against umockdev", f"{theirs / ours:.1f} x faster than its {theirs:.0f} µs", ">= 4 x", theirs >= 4 * ours
    )


def static() -> Iterator[Figure]:
    """Measure a static program's calls. It is started by env, whose preload library puts it through the loader."""
    with on_one_cpu(), Run() as run:
        preloaded, trapped, free, caught = side_by_side(
            9,
            lambda: number(program("calls"), "ioctl", 20000, env=run.environment),
            lambda: number("env", program("calls", static=True), "ioctl", 20000, env=run.environment),
            lambda: number(program("calls", static=True), "files", 50000),
            lambda: number("env", program("calls", static=True), "files", 50000, env=run.environment),
        )
    measured = f"{trapped:.1f} µs, {trapped / preloaded:.2f} x the library's {preloaded:.1f}"
    yield Figure("G_DV_TIMINGS, static", measured, "<= 2.5 x", trapped <= 2.5 * preloaded)
    yield Figure("poll and read, static", f"{(caught - free) / 2:.1f} µs more for each", "none", True)


def bystanders() -> Iterator[Figure]:
    with on_one_cpu(), Run() as run:
        loads = {
            "find /usr": lambda env: seconds("find", "/usr", env=env),
            "poll and read": lambda env: number(program("calls"), "files", 1_000_000, env=env),
        }
        for what, load in loads.items():
            plain, ours = side_by_side(15, lambda load=load: load(None), lambda load=load: load(run.environment))
            yield Figure(what, f"{ours / plain - 1:+.1%}", "<= +10%", ours <= 1.1 * plain)
