# `extends` with a built-in name.
version: 1
extends: hdmi-capture
driver: parent
driver_version: 5.4.3
nodes:
  capture:
    controls: {sharpness: {max: 9}}
faults: ["G_INPUT:error=EIO"]
