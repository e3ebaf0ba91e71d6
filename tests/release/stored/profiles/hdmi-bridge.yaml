version: 1
description: A capture node that configures an HDMI receiver, whose own node is read-only
card: v4l2-mock HDMI bridge

nodes:
  capture:
    type: capture
    inputs:
      - name: HDMI
        source: receiver
        formats: [{fourcc: UYVY}, {fourcc: RGB3}]

  receiver:
    type: subdev
    read_only: true
    pads:
      - direction: sink
        formats: [{code: UYVY8_1X16}, {code: RGB888_1X24}]
        dv_timings:
          width: {min: 640, max: 1920}
          height: {min: 350, max: 1200}
          pixelclock: {min: 13MHz, max: 165MHz}
          standards: [cea861, dmt, cvt, gtf]
          capabilities: [progressive, reduced_blanking, custom]
          default: 1920x1080p60
          signal: 1920x1080p60
        edid: default
      - direction: source
        formats: [{code: UYVY8_1X16}, {code: RGB888_1X24}]
    controls:
      power_present: {}
