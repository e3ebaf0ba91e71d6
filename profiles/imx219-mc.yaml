# Facts: those of imx219, and the source of the Raspberry Pi's unicam (rpi-6.6.y) with its media controller API, which is
# a Pi's default for this sensor. Checked against the source alone.
# Left out: most of unicam's pixel formats, the node for embedded data, and the ISP, without which libcamera finds no camera.
#
# The video node does not follow the sensor, and starts with a format that the sensor lacks. Before it streams:
#   media-ctl -V '"imx219 10-0010":0 [fmt:SRGGB10_1X10/1920x1080]'
#   v4l2-ctl -v width=1920,height=1080,pixelformat=pRAA
version: 1
description: Sony IMX219 as a Raspberry Pi has it by default, with the sensor and the video node each set by hand
extends: imx219

nodes:
  capture:
    media_controller: true
    link_errno: EINVAL
    events: [source_change, frame_sync]
    inputs:
      - name: unicam-image
        formats:
          - &any
            fourcc: YUYV
            align_bytes: 32
            sizes: [{size: {min: 16x16, max: 16376x16376, step: 4x1, default: 640x480}}]
          - {<<: *any, fourcc: BA81}
          - {<<: *any, fourcc: GBRG}
          - {<<: *any, fourcc: GRBG}
          - {<<: *any, fourcc: RGGB}
          - {<<: *any, fourcc: pBAA}
          - {<<: *any, fourcc: BG10}
          - {<<: *any, fourcc: pGAA}
          - {<<: *any, fourcc: GB10}
          - {<<: *any, fourcc: pgAA}
          - {<<: *any, fourcc: BA10}
          - {<<: *any, fourcc: pRAA}
          - {<<: *any, fourcc: RG10}

  sensor:
    read_only: false

links:
  - {from: sensor, to: capture}
