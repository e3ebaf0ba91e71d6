# Facts: an owner's public v4l2-ctl output on Linux 6.13 with the driver's patches, and the source of snps_hdmirx as
# Linux 6.15 merged it, which has G_PARM too. Checked against the source alone.
# Assumed: the EDID; a source that returns 500 ms after a new one; and an RGB source at 1080p60 whose timings have been
# set. That output showed 640x480 set, which `default: 640x480p60` brings back.
# Left out: the driver's own delays, such as the six frames that it skips after STREAMON.
version: 1
description: Rockchip RK3588 HDMI input with the mainline driver, multi-planar only and without G_PARM
driver: snps_hdmirx
card: snps_hdmirx
bus_info: platform:fdee0000.hdmi_receiver
driver_version: 6.13.0

nodes:
  capture:
    type: capture
    name: stream_hdmirx
    multiplanar: true
    io: [mmap, dmabuf]
    held_buffers: 1
    sequence_gaps: false
    fixed_stride: true
    log_status: true
    inputs:
      - name: HDMI IN
        formats: [{fourcc: BGR3, align_bytes: 64}]  # only what the source sends is listed
        dv_timings:
          width: {min: 640, max: 4096}
          height: {min: 480, max: 2160}
          pixelclock: {min: 20MHz, max: 600MHz}
          standards: [cea861]
          capabilities: [interlaced, progressive]
          unsuitable_errno: ERANGE
          measures: porches
          set_as_given: true
          stream_stops_at: [loss, arrival]
          source_change_at: [arrival]
          hotplug_pause: 500ms
          status: {no-link: [], no-lock: [], out-of-range: []}
          default: 1920x1080p60
          signal: 1920x1080p60
        edid: default
    controls:
      power_present: {}
      rx_rgb_quantization_range:
        menu: [Automatic, RGB Limited Range (16-235), RGB Full Range (0-255)]
        flags: [read_only]
      rx_it_content_type:
        menu: [Graphics, Photo, Cinema, Game, No IT Content]
        default: No IT Content
        flags: [read_only]
    lacks: [G_PARM, S_PARM, ENUM_FRAMEINTERVALS, REMOVE_BUFS]

faults:
  - QUERY_DV_TIMINGS:if=signal==asleep:error=ENOLCK
  - S_EDID:if=arg.blocks>4:error=E2BIG
