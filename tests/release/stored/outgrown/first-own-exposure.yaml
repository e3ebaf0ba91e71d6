# ov5640 has since gained these controls. Here the mode left the exposure active.
version: 1
extends: ov5640
nodes:
  sensor: {controls: {exposure: {min: 0, max: 100}, auto_exposure: {menu: [Auto, Manual]}}}
