"""A server's status, for people."""

from typing import Any


def node_facts(node: dict[str, Any]) -> dict[str, str]:
    """One line for each thing that applies to the node."""
    facts = {name: node[name] for name in ("connector", "signal", "timings", "standard", "interval", "handles")}
    if node["format"]:
        facts["format"] = "{name} {width}x{height}".format(**node["format"])
    if buffers := node["buffers"]:
        details = " {memory}, {queued} queued, {done} done".format(**buffers) if buffers["count"] else ""
        facts["buffers"] = f"{buffers['count']}{details}"
    return {name: str(value) for name, value in facts.items() if value is not None}


def status_text(status: dict[str, Any]) -> str:
    lines = []
    for node in status["nodes"]:
        states = {"read-only": node["read_only"], "streaming": node["streaming"], "unplugged": not node["plugged"]}
        words = [f"{node['key']} of {node['profile']}", *(state for state, holds in states.items() if holds)]
        lines.append(f"{node['path']}: {', '.join(words)}")
        lines += (f"  {name:11}{value}" for name, value in node_facts(node).items())
        lines += ("  rule       {rule} (seen {seen}, fired {fired})".format(**rule) for rule in node["rules"])
    return "\n".join(lines)
