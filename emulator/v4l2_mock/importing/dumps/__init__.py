"""Parsing the pasted output of v4l2-ctl, media-ctl and FFmpeg, for `import`.

`parse` has the steps. `pasted_text` recovers the lines, and `line_table` matches each against the tables in `lines`,
whose rows fill in the nodes of the `reader`. `grouping` sorts the nodes into devices, and `set_commands` adds what the
pasted commands themselves show.
"""
