"""Running the driver: its calls, its time, its devices and its memory. Nothing here knows which door a call came by."""
