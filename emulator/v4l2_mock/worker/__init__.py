"""The frame worker: a process beside the server, in which frames are drawn, encoded, decoded and saved."""
