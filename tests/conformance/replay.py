"""replay.py TRANSCRIPT: make a recorded kernel's calls again, and print each answer that differs.

A line opens a node, closes it, or makes one call. `in` is the argument in hex, or null for a null pointer;
`out` is the argument afterwards, if it changed; `ignore` lists byte ranges that are a driver's own business.
The transcripts were recorded on Linux 6.12: video-nodes from vivid, and subdevs from a module made for it.
"""

import ctypes
import errno
import json
import os
import sys

libc = ctypes.CDLL(None, use_errno=True)


def masked(data, step):
    data = bytearray(data)
    for start, end in step.get("ignore", ()):
        data[start:end] = bytes(end - start)
    return data.hex()


def main(path):
    handles, calls, wrong = {}, 0, 0
    with open(path) as transcript:
        steps = [json.loads(line) for line in transcript]
    for number, step in enumerate(steps, 1):
        if "open" in step:
            handles[step["open"]] = os.open(step["node"], os.O_RDWR)
        elif "close" in step:
            os.close(handles.pop(step["close"]))
        else:
            sent = bytes.fromhex(step["in"] or "")
            argument = None if step["in"] is None else ctypes.create_string_buffer(sent, len(sent))
            result = libc.ioctl(handles[step["fd"]], ctypes.c_ulong(step["request"]), argument)
            got = errno.errorcode[ctypes.get_errno()] if result < 0 else None, masked(argument or b"", step)
            expected = step["errno"], masked(bytes.fromhex(step["out"]) if "out" in step else sent, step)
            calls += 1
            if got != expected:
                wrong += 1
                print(f"line {number}, {step['ioctl']} ({step['why']}): {got}, and the kernel {expected}")
    print(f"{calls} calls, {wrong} wrong")


if __name__ == "__main__":
    main(sys.argv[1])
