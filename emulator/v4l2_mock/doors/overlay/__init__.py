"""What /dev, /sys and udev show of the devices, to programs under `run`."""
