"""The devices that a server has: their names, their plugs and unplugs, and the nodes that a rule means."""
