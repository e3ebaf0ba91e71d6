version: 1
description: An HDMI capture card up to 4096x2160p60, with a composite input beside it
card: v4l2-mock HDMI capture

nodes:
  capture:
    type: capture
    inputs:
      - name: HDMI
        formats:
          - {fourcc: UYVY}
          - {fourcc: YUYV}
          - {fourcc: NV12}
          - {fourcc: NV16}
          - {fourcc: NV24}
          - {fourcc: YU12}
          - {fourcc: RGB3}
          - {fourcc: BGR3}
          - {fourcc: XR24}
          - {fourcc: GREY}
        dv_timings:
          width: {min: 640, max: 4096}
          height: {min: 350, max: 2160}
          pixelclock: {min: 13.5MHz, max: 600MHz}
          standards: [cea861, dmt, cvt, gtf]
          capabilities: [progressive, interlaced, reduced_blanking, custom]
          default: 1920x1080p60
          signal: 1920x1080p60
        edid: default
        crop: true
      - name: Composite
        formats: [{fourcc: UYVY}, {fourcc: YUYV}]
        analogue: {supported: [NTSC, PAL, SECAM], default: PAL, signal: PAL}
        crop: true
    controls:
      brightness: {min: 0, max: 255, default: 128}
      contrast: {min: 0, max: 255, default: 128}
      saturation: {min: 0, max: 255, default: 128}
      hue: {min: -128, max: 127, default: 0}
      power_present: {}
