# As first released, for `v4l2-mock migrate`. It is never edited.
version: 1
description: Sony IMX219 raw Bayer sensor, which has no frame interval ioctls
driver: unicam
card: unicam
bus_info: platform:fe801000.csi

nodes:
  capture:
    type: capture
    name: unicam-image
    io: [mmap, dmabuf, read]
    inputs:
      - name: unicam-image
        source: sensor
        formats:
          - {fourcc: pRAA, align_bytes: 32, align_lines: 16}
          - {fourcc: RG10, align_bytes: 32, align_lines: 16}
          - {fourcc: RGGB, align_bytes: 32, align_lines: 16}

  sensor:
    type: subdev
    name: imx219 10-0010
    pads:
      - direction: source
        formats:
          - {code: SRGGB10_1X10, sizes: &modes [3280x2464, 1920x1080, 1640x1232, 640x480]}
          - {code: SRGGB8_1X8, sizes: *modes}
        crop: fixed
    controls:
      exposure: {min: 4, max: 3522, default: 1600}
      horizontal_flip: {flags: [modify_layout]}
      vertical_flip: {flags: [modify_layout]}
      vertical_blanking: {min: 32, max: 63071, default: 1062}
      horizontal_blanking: {min: 168, max: 168, flags: [read_only]}
      analogue_gain: {min: 0, max: 232}
      link_frequency: {menu: [456000000], flags: [read_only]}
      pixel_rate: {min: 182400000, max: 182400000, flags: [read_only]}
      test_pattern: {menu: [Disabled, Color Bars, Solid Color, Grey Color Bars, PN9]}
      digital_gain: {min: 256, max: 4095}
