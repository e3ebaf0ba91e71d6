# Facts: the modes, rectangles and controls of Linux 6.12's imx219 driver.
# Assumed: a Raspberry Pi's unicam in front of it. Not checked against hardware.
#
# A frame takes 3448 x (height + vertical_blanking) / 182.4 MHz: 15 frames a second at full size, and otherwise 30.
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
    rate_from_blanking: true
    pads:
      - direction: source
        formats:
          - code: SRGGB10_1X10
            ycbcr_enc: 601
            quantization: full_range
            xfer_func: none
            sizes: &modes
              - {size: 3280x2464, crop: "(8,8)/3280x2464"}
              - size: 1920x1080
                crop: "(688,700)/1920x1080"
                controls: {horizontal_blanking: 1528, vertical_blanking: {default: 683, max: 64455}}
              - size: 1640x1232
                crop: "(8,8)/3280x2464"
                controls: {horizontal_blanking: 1808, vertical_blanking: {default: 531, max: 64303}}
              - size: 640x480
                crop: "(1008,760)/1280x960"
                controls: {horizontal_blanking: 2808, vertical_blanking: {default: 1283, max: 65055}}
          - {code: SRGGB8_1X8, ycbcr_enc: 601, quantization: full_range, xfer_func: none, sizes: *modes}
        crop: fixed
        native_size: 3296x2480
        bounds: "(8,8)/3280x2464"
    controls:
      exposure: {min: 4, max: 3522, default: 1600, margin: 4}
      horizontal_flip: {flags: [modify_layout], effect: hflip, grabbed_while_streaming: true}
      vertical_flip: {flags: [modify_layout], effect: vflip, grabbed_while_streaming: true}
      vertical_blanking: {min: 32, max: 63071, default: 1062}
      horizontal_blanking: {min: 168, max: 168, flags: [read_only]}
      analogue_gain: {min: 0, max: 232}
      link_frequency: {menu: [456000000], flags: [read_only]}
      pixel_rate: {min: 182400000, max: 182400000, flags: [read_only]}
      test_pattern: {menu: [Disabled, Color Bars, Solid Color, Grey Color Bars, PN9]}
      digital_gain: {min: 256, max: 4095}
      red_pixel_value: {min: 0, max: 1023, default: 1023}
      green_red_pixel_value: {min: 0, max: 1023, default: 1023}
      blue_pixel_value: {min: 0, max: 1023, default: 1023}
      green_blue_pixel_value: {min: 0, max: 1023, default: 1023}
