version: 1
description: An HDMI output up to 4096x2160p60, which can make 1000/1001 rates
card: v4l2-mock HDMI output

nodes:
  output:
    type: output
    outputs:
      - name: HDMI
        formats:
          - {fourcc: UYVY}
          - {fourcc: YUYV}
          - {fourcc: NV12}
          - {fourcc: YU12}
          - {fourcc: RGB3}
          - {fourcc: BGR3}
          - {fourcc: XR24}
        dv_timings:
          width: {min: 640, max: 4096}
          height: {min: 350, max: 2160}
          pixelclock: {min: 13.5MHz, max: 600MHz}
          standards: [cea861, dmt, cvt, gtf]
          capabilities: [progressive, interlaced, reduced_blanking, custom]
          default: 1920x1080p60
        edid: default  # the display's
    controls:
      hotplug_present: {max: 1, value: 1, flags: [read_only]}
      rxsense_present: {max: 1, value: 1, flags: [read_only]}
      edid_present: {max: 1, value: 1, flags: [read_only]}
      transmit_mode: {menu: [DVI-D, HDMI], default: HDMI}
