version: 1
description: A capture node fed by a read-write sensor with frame intervals
card: v4l2-mock camera sensor

nodes:
  capture:
    type: capture
    inputs:
      - name: Camera
        source: sensor
        formats: [{fourcc: UYVY}, {fourcc: BA81}, {fourcc: BG10}]

  sensor:
    type: subdev
    pads:
      - direction: source
        formats:
          - code: UYVY8_1X16
            sizes: &modes
              - {size: 640x480, intervals: [1/30, 1/90, 1/60, 1/15, 1/5]}
              - {size: 1280x720, intervals: [1/30, 1/60, 1/15]}
              - {size: 1920x1080, intervals: [1/30, 1001/30000, 1/25, 1/15]}
          - {code: SBGGR8_1X8, sizes: *modes}
          - {code: SBGGR10_1X10, sizes: *modes}
    controls:
      exposure: {min: 1, max: 65535, default: 1000}
      analogue_gain: {min: 0, max: 255, default: 0}
      link_frequency: {menu: [456000000], flags: [read_only]}
      pixel_rate: {min: 182400000, max: 182400000, flags: [read_only]}
