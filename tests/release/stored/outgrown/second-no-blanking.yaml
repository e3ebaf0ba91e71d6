# The rate, the modes and the exposure depend on this control.
version: 1
extends: imx219
nodes:
  sensor: {controls: {vertical_blanking: null}}
