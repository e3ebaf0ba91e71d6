"""Running the driver's calls and streams in time. Nothing here knows which door a call came by."""
