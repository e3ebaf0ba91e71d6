# As first released, for `v4l2-mock migrate`. It is never edited.
version: 1
description: Toshiba TC358743 HDMI bridge on a Raspberry Pi 4, with a read-only sub-device and two lanes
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
        source: bridge
        formats:
          - {fourcc: UYVY, colorspace: smpte170m, align_bytes: 32, align_lines: 16}
          - {fourcc: RGB3, align_bytes: 32, align_lines: 16}
    lacks: [G_PARM, S_PARM, ENUM_FRAMEINTERVALS]

  bridge:
    type: subdev
    name: tc358743 10-000f
    function: vid_if_bridge
    read_only: true
    pads:
      - direction: source
        formats: [{code: UYVY8_1X16, colorspace: smpte170m}, {code: RGB888_1X24, colorspace: srgb}]
        dv_timings:
          width: {min: 640, max: 1920}
          height: {min: 350, max: 1200}
          pixelclock: {min: 13MHz, max: 165MHz}
          standards: [cea861, dmt, cvt, gtf]
          capabilities: [progressive, reduced_blanking, custom]
          unsuitable_errno: ERANGE
          # 1080p30. The chip measures only totals, so all blanking is reported as sync.
          default: &measured {width: 1920, height: 1080, pixelclock: 74.25MHz, hsync: 280, vsync: 45}
          signal: *measured
        edid: default
    controls:
      audio_sampling_rate: {id: 0x00981980, name: Audio sampling rate, max: 768000, flags: [read_only]}
      audio_present: {id: 0x00981981, name: Audio present, type: boolean, flags: [read_only]}
      power_present: {}

faults:
  # Two lanes carry 243 MB/s: 1080p50 in UYVY or 1080p30 in RGB, but not 1080p60.
  - STREAMON:error=EINVAL:if=bandwidth>243000000
