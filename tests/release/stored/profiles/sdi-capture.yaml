version: 1
description: A 3G-SDI capture card, which tells 59.94 from 60
card: v4l2-mock SDI capture

nodes:
  capture:
    type: capture
    inputs:
      - name: SDI
        formats: [{fourcc: UYVY}, {fourcc: YUYV}, {fourcc: NV16}]
        dv_timings:
          width: {min: 720, max: 1920}
          height: {min: 487, max: 1080}
          pixelclock: {min: 13.5MHz, max: 148.5MHz}
          standards: [sdi]
          capabilities: [progressive, interlaced]
          reduced_fps: true
          default: 1920x1080p60
          signal: 1920x1080p60
    controls:
      power_present: {}
