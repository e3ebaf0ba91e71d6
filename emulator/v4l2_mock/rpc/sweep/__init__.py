"""The server's side of a sweep: what it notes about a run, and what the sweep may ask."""
