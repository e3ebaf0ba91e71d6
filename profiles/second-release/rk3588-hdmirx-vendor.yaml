# Facts: an owner's public v4l2-ctl output on Rockchip's 5.10 kernel, which had the identity, the format and
# the rubbish in its colour fields; and public bug reports, for the missing ioctls and the dictated format.
# Assumed: the limits, the EDID, the other three formats, and 60 frames a second. That output also gave NV12
# two bytes a pixel in sizeimage, which is left out. Not checked against hardware.
version: 1
description: Rockchip RK3588 HDMI input with the vendor driver, whose source dictates the pixel format
driver: rk_hdmirx
card: rk_hdmirx
bus_info: fdee0000.hdmirx-controller
driver_version: 5.10.66

nodes:
  capture:
    type: capture
    multiplanar: true
    io: [mmap, dmabuf]
    inputs:
      - name: HDMI IN
        formats: [{fourcc: BGR3}, {fourcc: NV24}, {fourcc: NV16}, {fourcc: NV12}]
        dv_timings:
          width: {min: 640, max: 4096}
          height: {min: 480, max: 2160}
          pixelclock: {min: 20MHz, max: 600MHz}
          standards: [cea861]
          capabilities: [interlaced, progressive]
          default: 3840x2160p60
          signal: 3840x2160p60,format=NV12  # S_FMT refuses any other
        edid: default
    controls:
      power_present: {}
    lacks: [G_INPUT, S_INPUT, G_PARM, S_PARM, ENUM_FRAMEINTERVALS, REMOVE_BUFS]

faults:
  - G_FMT:set.fmt.pix_mp.flags=0xff:set.fmt.pix_mp.colorspace=0x1220e180
  - G_FMT:set.fmt.pix_mp.xfer_func=0x20:set.fmt.pix_mp.ycbcr_enc=0xff
