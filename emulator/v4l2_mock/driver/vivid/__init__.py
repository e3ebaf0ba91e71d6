"""What the kernel's test driver vivid does differently. Its faults, signals and patterns are in its profile."""
