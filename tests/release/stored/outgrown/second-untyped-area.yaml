# This was a number, and all of the controls could be set.
version: 1
extends: webcam
nodes:
  camera: {controls: {cell: {id: 0x009e0908, max: 9, default: 3}, camera_sensor_rotation: null}}
