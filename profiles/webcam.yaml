version: 1
description: A USB webcam with YUYV and MJPG, at 640x480 and 30 fps by default
card: v4l2-mock webcam

nodes:
  camera:
    type: capture
    inputs:
      - name: Camera
        formats:
          - fourcc: YUYV
            sizes:
              - {size: 640x480, fps: [30, 20, 15, 10, 5]}
              - {size: 320x240, fps: [30, 20, 15, 10, 5]}
              - {size: 1280x720, fps: [10, 5]}
          - fourcc: MJPG
            sizes:
              - {size: 640x480, fps: [30, 20, 15, 10, 5]}
              - {size: 320x240, fps: [30, 20, 15, 10, 5]}
              - {size: 1280x720, fps: [30, 20, 15, 10, 5]}
              - {size: 1920x1080, fps: [30, 20, 15, 10, 5]}
        crop: fixed
    controls:  # a USB camera's driver marks none as a slider
      brightness: {min: -64, max: 64, default: 0, flags: []}
      contrast: {min: 0, max: 100, default: 50, flags: []}
      saturation: {min: 0, max: 100, default: 50, flags: []}
      white_balance_automatic: {default: true}
      power_line_frequency: {menu: [Disabled, 50 Hz, 60 Hz], default: 50 Hz}
      auto_exposure: {menu: {1: Manual Mode, 3: Aperture Priority Mode}, min: 0, max: 3, default: 3}
      exposure_time_absolute: {min: 3, max: 2047, default: 250}
