"""All that uvcvideo does differently, as in Linux 6.12. It uses neither the control framework nor videobuf2's owner."""
