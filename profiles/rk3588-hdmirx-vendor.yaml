# Facts: an owner's public v4l2-ctl output on Rockchip's 5.10.66, which had the identity, the format and the rubbish in
# its colour fields; and the source of rk_hdmirx in a later 5.10. Checked against the source alone.
# Assumed: the EDID, 60 frames a second, and that S_DV_TIMINGS takes what a query gave, which that source refuses for most
# modes. That output also gave NV12 two bytes a pixel in sizeimage.
# Left out: the driver's private ioctls and event, and its own delays.
version: 1
description: Rockchip RK3588 HDMI input with the vendor driver, whose source dictates the pixel format
driver: rk_hdmirx
card: rk_hdmirx
bus_info: fdee0000.hdmirx-controller
driver_version: 5.10.66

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
      - name: hdmirx
        formats:
          - {fourcc: BGR3, align_bytes: 64}
          - {fourcc: NV24, align_bytes: 64}
          - {fourcc: NV16, align_bytes: 64}
          - {fourcc: NV12, align_bytes: 64}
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
          hotplug_pause: 1400ms
          status: {no-link: [], no-lock: [], out-of-range: []}
          follows_signal: true
          default: 3840x2160p60
          signal: 3840x2160p60,format=NV12  # S_FMT refuses any other
        edid: default
    controls:
      power_present: {}
    lacks: [G_INPUT, S_INPUT, G_PARM, S_PARM, ENUM_FRAMEINTERVALS, REMOVE_BUFS]

faults:
  - G_FMT:set.fmt.pix_mp.flags=0xff:set.fmt.pix_mp.colorspace=0x1220e180
  - G_FMT:set.fmt.pix_mp.xfer_func=0x20:set.fmt.pix_mp.ycbcr_enc=0xff
  - QUERY_DV_TIMINGS:if=signal==asleep:error=ENOLCK
  - TRY_FMT:if=fourcc==BGR3:if=arg.fmt.pix_mp.pixelformat!=BGR3:error=EINVAL
  - TRY_FMT:if=fourcc==NV24:if=arg.fmt.pix_mp.pixelformat!=NV24:error=EINVAL
  - TRY_FMT:if=fourcc==NV16:if=arg.fmt.pix_mp.pixelformat!=NV16:error=EINVAL
  - TRY_FMT:if=fourcc==NV12:if=arg.fmt.pix_mp.pixelformat!=NV12:error=EINVAL
