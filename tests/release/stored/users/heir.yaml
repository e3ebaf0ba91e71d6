# `extends` with a file: mappings merge, null removes, a list is replaced or changed by index, and faults are added.
version: "1"
extends: parent.yaml
card: Heir
unsupported_errno: ENOTTY
media: false
nodes:
  capture:
    inputs:
      0: {edid: empty, formats: [{fourcc: NV12}], dv_timings: {default: 640x480p60}}
    controls: {hue: null, contrast: ~, brightness: {default: 1}}
faults: ["G_STD:error=EPIPE"]
