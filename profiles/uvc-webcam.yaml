# Facts: the answers of Linux 6.12's uvcvideo to a camera with these descriptors, which the tests play to it.
# Assumed: the sizes, the rates, the controls' ranges and the extension unit, which are typical. The IDs are pid.codes'
# pair for tests.
version: 1
description: A USB camera as uvcvideo shows it, with a metadata node, a media node and a USB identity
driver: uvcvideo
card: &card "UVC Webcam: UVC Webcam"
usb: {vendor: 0x1209, product: 0x0001, manufacturer: v4l2-mock, name: UVC Webcam, serial: {unique: A1B2C3D4}}

nodes:
  camera:
    type: capture
    name: *card
    inputs:
      - name: Camera 1
        formats:
          - fourcc: YUYV
            xfer_func: 709
            ycbcr_enc: 601
            sizes:
              - {size: 640x480, fps: &every [30, 25, 20, 15, 10, 5]}
              - {size: 320x240, fps: *every}
              - {size: 640x360, fps: *every}
              - {size: 800x600, fps: [20, 15, 10, 5]}
              - {size: 1280x720, fps: [10, 5]}
              - {size: 1920x1080, fps: [5]}
          - fourcc: MJPG
            xfer_func: 709
            ycbcr_enc: 601
            sizes: &compressed
              - {size: 640x480, fps: *every}
              - {size: 320x240, fps: *every}
              - {size: 640x360, fps: *every}
              - {size: 800x600, fps: *every}
              - {size: 1280x720, fps: *every}
              - {size: 1920x1080, fps: *every}
          - fourcc: H264
            xfer_func: 709
            ycbcr_enc: 601
            sizes: *compressed
    controls:
      brightness: {min: -64, max: 64, default: 0, effect: brightness}
      contrast: {min: 0, max: 100, default: 50, effect: contrast}
      saturation: {min: 0, max: 100, default: 64, effect: saturation}
      hue: {min: -180, max: 180, default: 0}
      white_balance_automatic: {default: true}
      gamma: {min: 100, max: 500, default: 300}
      gain: {min: 0, max: 255, default: 32, effect: gain}
      power_line_frequency: {menu: [Disabled, 50 Hz, 60 Hz], default: 50 Hz}
      white_balance_temperature:
        {min: 2800, max: 6500, step: 10, default: 4600, active_if: {white_balance_automatic: false}}
      sharpness: {min: 0, max: 100, default: 50}
      backlight_compensation: {min: 0, max: 2, default: 0}
      auto_exposure: {menu: {1: Manual Mode, 3: Aperture Priority Mode}, min: 0, max: 3, default: 3}
      exposure_time_absolute: {min: 3, max: 2047, default: 166, active_if: {auto_exposure: Manual Mode}, effect: exposure}
      exposure_dynamic_framerate: {default: false}
    extension_units:
      3:
        guid: 326c3476-6f6d-6b63-2d78-752d74657374  # in the descriptor, its bytes spell v4l2mock-xu-test
        controls:
          1: {size: 4}
          2: {size: 2, default: 0x1234, access: [get]}

  metadata: {type: metadata, name: *card}

  extension:
    type: subdev
    name: Extension 3
    devnode: false
    function: proc_video_pixel_formatter
    pads: [{direction: sink}, {direction: source}]

  processing:
    type: subdev
    name: Processing 2
    devnode: false
    function: proc_video_pixel_formatter
    pads: [{direction: sink}, {direction: source}]

  terminal:
    type: subdev
    name: Camera 1
    devnode: false
    function: cam_sensor
    pads: [{direction: source}]

links:
  - {from: terminal, to: processing}
  - {from: "extension:1", to: camera}
  - {from: "processing:1", to: extension}
