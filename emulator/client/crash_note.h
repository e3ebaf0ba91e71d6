/*
 * Telling a sweep that a process that used a device has crashed.
 *
 * Only its parent is told otherwise, and that may be a script which goes on and exits 0. A sweep asks for this by
 * making a file in the root. Without that file, a program's signals are left alone.
 */
#ifndef V4L2_MOCK_CRASH_NOTE_H
#define V4L2_MOCK_CRASH_NOTE_H

/*
 * At each open of a node. From then on, a fatal signal with no handler adds to the file: a line with its number and a
 * name, the lines of /proc/self/maps, and a line "at ADDRESS" for each frame of the stack, the innermost first.
 */
void note_crashes_if_asked(void);

#endif
