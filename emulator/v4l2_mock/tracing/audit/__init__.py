"""The audit finds what a program does that works only by luck. auditor.py reads the calls; each check is a class."""
