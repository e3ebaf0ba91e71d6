# Facts: the behaviour of Linux 6.12's tc358743 driver, and an owner's public --query-dv-timings.
# Assumed: unicam's identity and padding; two lanes of 972 Mbit/s; an EDID loaded and timings set, as after
# a boot script. For the state at power-on, extend this with `edid: empty` and `default: 640x480p60`.
# Not checked against hardware.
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
    log_status: true
    inputs:
      - name: unicam-image
        source: bridge
        formats:
          - {fourcc: RGB3, align_bytes: 32, align_lines: 16}
          - {fourcc: UYVY, colorspace: smpte170m, align_bytes: 32, align_lines: 16}
    lacks: [G_PARM, S_PARM, ENUM_FRAMEINTERVALS]

  bridge:
    type: subdev
    name: tc358743 10-000f
    function: vid_if_bridge
    log_status: true
    read_only: true
    pads:
      - direction: source
        formats: [{code: RGB888_1X24, colorspace: srgb}, {code: UYVY8_1X16, colorspace: smpte170m}]
        dv_timings:
          width: {min: 640, max: 1920}
          height: {min: 350, max: 1200}
          pixelclock: {min: 13MHz, max: 165MHz}
          standards: [cea861, dmt, cvt, gtf]
          capabilities: [progressive, reduced_blanking, custom]
          unsuitable_errno: ERANGE
          measures: totals
          set_as_given: true
          forgets_without_link: true
          status: {no-link: [no_signal, no_sync], no-lock: [no_sync], out-of-range: []}
          # 1080p30, as the chip measures it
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
