"""four_cameras.py careful|careless: capture from four nodes for ever. A careless program waits for each in turn."""

import select
import sys

from client import Node

cameras = {node.fd: node.start() for node in (Node(f"/dev/video{number}") for number in range(4))}
while True:
    for descriptor in select.select(cameras, [], [])[0] if sys.argv[1] == "careful" else cameras:
        cameras[descriptor].frame()
