"""Warnings about what a profile may say, but is unlikely to mean. Those about rules are in faults/rule_warnings.py."""
