# Facts: the source of Linux 6.12's ov5640, with the blankings of two CSI-2 lanes, and of sun6i-csi for the video node's
# buffers, strides and errors. Checked against the source alone.
# Assumed: the receiver, the names and the choice of formats, which stand for any board's; and that the interval sets the
# rate, as it does on the parallel bus. On CSI-2 the driver only stores it, and the blanking sets the rate.
# Left out: the driver refuses TRY intervals.
version: 1
description: OmniVision OV5640 sensor with frame intervals, behind a receiver that has none
driver: csi-capture
card: OV5640 on a CSI-2 receiver
media_info: {driver: sun6i-csi}  # libcamera takes only the receivers on its list

nodes:
  capture:
    type: capture
    media_controller: true
    io: [mmap, dmabuf]
    min_buffers: 3
    held_buffers: 1
    fixed_stride: true
    link_errno: EINVAL
    lacks: [REMOVE_BUFS]
    inputs:
      - name: Camera
        formats:
          - {fourcc: UYVY, sizes: &any [{size: {min: 32x32, max: 4800x4800, step: 2x2, default: 640x480}}]}
          - {fourcc: YUYV, sizes: *any}
          - {fourcc: BA81, sizes: *any}

  sensor:
    type: subdev
    name: ov5640 1-003c
    log_status: true
    pads:
      - direction: source
        formats:
          - code: UYVY8_1X16
            ycbcr_enc: 601
            quantization: full_range
            xfer_func: srgb
            sizes: &modes
              - size: 160x120
                fps: [15, 30, 30]
                crop: &whole "(16,14)/2592x1944"
                controls:
                  {horizontal_blanking: 1440, vertical_blanking: {default: 878, max: 3255}}
              - size: 176x144
                fps: [15, 30, 30]
                crop: *whole
                controls:
                  {horizontal_blanking: 1424, vertical_blanking: {default: 854, max: 3231}}
              - size: 320x240
                fps: [15, 30, 30]
                crop: *whole
                controls:
                  {horizontal_blanking: 1280, vertical_blanking: {default: 760, max: 3135}}
              - size: 640x480
                fps: [15, 30, 60]
                crop: *whole
              - size: 720x480
                fps: [15, 30, 30]
                crop: *whole
                controls:
                  {horizontal_blanking: 1176, vertical_blanking: {default: 1206, max: 2895}, pixel_rate: 96000000, link_frequency: 12}
              - size: 720x576
                fps: [15, 30, 30]
                crop: *whole
                controls:
                  {horizontal_blanking: 1176, vertical_blanking: {default: 1110, max: 2799}, pixel_rate: 96000000, link_frequency: 12}
              - size: 1024x768
                fps: [15, 30, 30]
                crop: "(0,4)/2624x1944"
                controls:
                  {horizontal_blanking: 872, vertical_blanking: {default: 918, max: 2607}, pixel_rate: 96000000, link_frequency: 12}
              - size: 1280x720
                fps: [15, 30, 30]
                crop: "(0,250)/2624x1456"
                controls:
                  {horizontal_blanking: 320, vertical_blanking: {default: 560, max: 2655}, pixel_rate: 62000000, link_frequency: 18}
              - size: 1920x1080
                fps: [15, 30, 30]
                crop: "(336,434)/1952x1088"
                controls:
                  {horizontal_blanking: 314, vertical_blanking: {default: 24, max: 2295}, pixel_rate: 74000000, link_frequency: 16}
              - size: 2592x1944
                fps: [15, 15, 15]
                crop: "(0,0)/2624x1952"
                controls:
                  {horizontal_blanking: 252, vertical_blanking: {default: 24, max: 1431}, pixel_rate: 84000000, link_frequency: 15}
          - {code: YUYV8_1X16, ycbcr_enc: 601, quantization: full_range, xfer_func: srgb, sizes: *modes}
          - code: SBGGR8_1X8
            colorspace: srgb
            ycbcr_enc: 601
            quantization: full_range
            xfer_func: srgb
            sizes:
              - size: 1280x720
                fps: [15, 30, 30]
                crop: "(0,250)/2624x1456"
                controls:
                  {horizontal_blanking: 320, vertical_blanking: {default: 560, max: 2655}, pixel_rate: 124000000, link_frequency: 18}
              - size: 1920x1080
                fps: [15, 30, 30]
                crop: "(336,434)/1952x1088"
                controls:
                  {horizontal_blanking: 314, vertical_blanking: {default: 24, max: 2295}, pixel_rate: 148000000, link_frequency: 16}
              - size: 2592x1944
                fps: [15, 15, 15]
                crop: "(0,0)/2624x1952"
                controls:
                  {horizontal_blanking: 252, vertical_blanking: {default: 24, max: 1431}, pixel_rate: 168000000, link_frequency: 15}
        default: {size: 640x480, fps: 30}
        rounds_by_rate: true
        native_size: 2624x1964
        active_area: *whole
    controls:
      contrast: {min: 0, max: 255}
      saturation: {min: 0, max: 255, default: 64}
      hue: {min: 0, max: 359}
      white_balance_automatic: {default: true}
      red_balance: {min: 0, max: 4095, active_if: {white_balance_automatic: false}}
      blue_balance: {min: 0, max: 4095, active_if: {white_balance_automatic: false}}
      auto_exposure: {menu: [Auto Mode, Manual Mode]}
      exposure: {min: 0, max: 996, default: 885, margin: 4, flags: [volatile], active_if: {auto_exposure: 1}}
      gain_automatic: {default: true}
      analogue_gain: {min: 0, max: 1023, default: 16, flags: [volatile], active_if: {gain_automatic: false}}
      horizontal_flip: {effect: hflip}
      vertical_flip: {effect: vflip}
      power_line_frequency: {menu: [Disabled, 50 Hz, 60 Hz, Auto], default: 1}
      test_pattern: {menu: [Disabled, Color bars, Color bars w/ rolling bar, Color squares, Color squares w/ rolling bar]}
      horizontal_blanking: {min: 960, max: 960, default: 960, flags: [read_only]}
      vertical_blanking: {min: 24, max: 2895, default: 520}
      pixel_rate: {min: 48000000, max: 168000000, default: 48000000, flags: [read_only]}
      link_frequency:
        menu: [992000000, 888000000, 768000000, 744000000, 672000000, 672000000, 592000000, 592000000, 576000000,
               576000000, 496000000, 496000000, 384000000, 384000000, 384000000, 336000000, 296000000, 288000000,
               248000000, 192000000, 192000000, 192000000, 96000000]
        default: 19
        flags: [read_only]

  receiver:
    type: subdev
    pads:
      - {direction: sink, formats: &codes [{code: UYVY8_1X16}, {code: YUYV8_1X16}, {code: SBGGR8_1X8}]}
      - {direction: source, formats: *codes}

links:
  - {from: sensor, to: receiver}
  - {from: "receiver:1", to: capture}
