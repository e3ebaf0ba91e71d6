"""The door through the kernel: real character devices, made with CUSE."""
