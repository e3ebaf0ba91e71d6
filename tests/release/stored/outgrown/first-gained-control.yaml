# imx219 has since gained this control, with a higher default.
version: 1
extends: imx219
nodes:
  sensor: {controls: {red_pixel_value: {max: 255}}}
