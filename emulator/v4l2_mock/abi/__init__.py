"""The kernel's binary interface: Linux 6.12 on 64-bit machines."""
