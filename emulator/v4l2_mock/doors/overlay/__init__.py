"""What /dev and /sys show of the devices, to programs that have the preload library."""
