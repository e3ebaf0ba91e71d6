"""What /dev, /sys and udev show of the devices, to programs that have the preload library."""
