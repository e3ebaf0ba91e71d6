# As first released, for `v4l2-mock migrate`. It is never edited.
version: 1
description: OmniVision OV5640 sensor with frame intervals, behind a receiver that has none
driver: csi-capture
card: OV5640 on a CSI-2 receiver

nodes:
  capture:
    type: capture
    media_controller: true
    inputs:
      - name: Camera
        formats:
          - {fourcc: UYVY, sizes: &any [{size: {min: 16x16, max: 4096x4096, step: 2x1, default: 640x480}}]}
          - {fourcc: YUYV, sizes: *any}
          - {fourcc: BA81, sizes: *any}

  sensor:
    type: subdev
    name: ov5640 1-003c
    pads:
      - direction: source
        formats:
          - code: UYVY8_1X16
            sizes: &modes
              - {size: 160x120, fps: [30, 15]}
              - {size: 176x144, fps: [30, 15]}
              - {size: 320x240, fps: [30, 15]}
              - {size: 640x480, fps: [30, 15, 60]}
              - {size: 720x480, fps: [30, 15]}
              - {size: 720x576, fps: [30, 15]}
              - {size: 1024x768, fps: [30, 15]}
              - {size: 1280x720, fps: [30, 15]}
              - {size: 1920x1080, fps: [30, 15]}
              - {size: 2592x1944, fps: [15]}
          - {code: YUYV8_1X16, sizes: *modes}
          - {code: SBGGR8_1X8, sizes: *modes}
        default: {size: 640x480}
    controls:
      contrast: {min: 0, max: 255}
      saturation: {min: 0, max: 255, default: 64}
      horizontal_flip: {}
      vertical_flip: {}

  receiver:
    type: subdev
    pads:
      - {direction: sink, formats: &codes [{code: UYVY8_1X16}, {code: YUYV8_1X16}, {code: SBGGR8_1X8}]}
      - {direction: source, formats: *codes}

links:
  - {from: sensor, to: receiver}
  - {from: "receiver:1", to: capture}
