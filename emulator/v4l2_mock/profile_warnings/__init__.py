"""Warnings about what a profile may say, but is unlikely to mean. Those about its rules are in faults/."""
