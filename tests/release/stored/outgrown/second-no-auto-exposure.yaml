# exposure_time_absolute depends on this control.
version: 1
extends: uvc-webcam
nodes:
  camera: {controls: {auto_exposure: null}}
