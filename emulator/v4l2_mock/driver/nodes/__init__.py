"""The kinds of node. Only the driver imports these: other code asks a node to describe itself."""
