"""The door through libc: the server's end of the preload library, whose C source is in emulator/preload."""
