"""Self-contained HTML pages: of a trace, and of a sweep."""
