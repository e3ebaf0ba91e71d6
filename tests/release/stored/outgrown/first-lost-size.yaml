# This format has since lost the default size.
version: 1
extends: ov5640
nodes:
  sensor: {pads: {0: {default: {code: SBGGR8_1X8}}}}
