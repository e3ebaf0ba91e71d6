"""The door through system calls. It is C, in emulator/syscalls and emulator/loader, and speaks to doors/preload."""
