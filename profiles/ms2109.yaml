# Facts: an owner's public v4l2-ctl output on Linux 5.4, and the name that owners' scripts use in /dev/v4l/by-id.
# Assumed: the metadata node, which that output implies, the revision, and that a picture comes with or without a source.
# It answers as Linux 6.12's uvcvideo does, which was checked with uvc-webcam, and not with this hardware.
version: 1
description: MacroSilicon MS2109 USB HDMI dongle, a webcam without DV timings whose YUYV is 5 fps at 1080p
driver: uvcvideo
card: "UVC Camera (534d:2109): USB Vid"
bus_info: usb-0000:00:14.0-1
driver_version: 5.4.44
usb: {vendor: 0x534d, product: 0x2109, revision: 0x2100, manufacturer: MACROSILICON}
media: true

nodes:
  capture:
    type: capture
    inputs:
      - name: Camera 1
        formats:
          - fourcc: MJPG
            sizes:
              - {size: 1920x1080, fps: [30, 25, 20, 10, 5]}
              - {size: 1600x1200, fps: [30, 25, 20, 10, 5]}
              - {size: 1360x768, fps: [30, 25, 20, 10, 5]}
              - {size: 1280x1024, fps: [30, 25, 20, 10, 5]}
              - {size: 1280x960, fps: [50, 30, 20, 10, 5]}
              - {size: 1280x720, fps: [60, 50, 30, 20, 10]}
              - {size: 1024x768, fps: [60, 50, 30, 20, 10]}
              - {size: 800x600, fps: [60, 50, 30, 20, 10]}
              - {size: 720x576, fps: [60, 50, 30, 20, 10]}
              - {size: 720x480, fps: [60, 50, 30, 20, 10]}
              - {size: 640x480, fps: [60, 50, 30, 20, 10]}
          - fourcc: YUYV
            sizes:
              - {size: 1920x1080, fps: [5]}
              - {size: 1600x1200, fps: [5]}
              - {size: 1360x768, fps: [8]}
              - {size: 1280x1024, fps: [8]}
              - {size: 1280x960, fps: [8]}
              - {size: 1280x720, fps: [10]}
              - {size: 1024x768, fps: [10]}
              - {size: 800x600, fps: [20, 10, 5]}
              - {size: 720x576, fps: [25, 20, 10, 5]}
              - {size: 720x480, fps: [30, 20, 10, 5]}
              - {size: 640x480, fps: [30, 20, 10, 5]}
    controls:
      brightness: {min: -128, max: 127, default: -11}
      contrast: {min: 0, max: 255, default: 148}
      saturation: {min: 0, max: 255, default: 180}
      hue: {min: -128, max: 127, default: 0}

  metadata: {type: metadata}
