"""The lines that a dump may have: a `LineTable` for each part of the tools' output."""
