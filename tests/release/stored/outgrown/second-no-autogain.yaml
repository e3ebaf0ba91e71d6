# analogue_gain depends on this control.
version: 1
extends: ov5640
nodes:
  sensor: {controls: {gain_automatic: null}}
