"""Running the Go program of programs/camera, and what it prints."""

import os

import rig
from shell import cli

ONE_FRAME = ["blocking", "1", "calm"]
CAPTURED = "/dev/video0 v4l2-mock webcam\n0 0\n"
NO_CAMERA = "camera: no camera\n"


def run(*command, options=(), **more):
    return cli("run", "-p", "webcam", *options, "--", *command, check=False, **more)


def on_path(program):
    return os.environ | {"PATH": f"{program.parent}:{rig.tools_path()}"}
