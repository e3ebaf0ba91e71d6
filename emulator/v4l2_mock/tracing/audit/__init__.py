"""What a program does that works only by luck: auditor.py reads the calls, and each check is a class."""
