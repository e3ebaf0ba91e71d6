# Facts: the behaviour of Linux 6.12's tc358743 driver, and an owner's public --query-dv-timings.
# Assumed: the names, pads and padding of rp1-cfe, of whose video nodes only the first is here; four lanes;
# an EDID loaded, and timings and formats set. Not checked against hardware.
#
# Timings are set on /dev/v4l-subdev2, and each pad's format must follow by hand. Before it streams:
#   media-ctl -l '"csi2":4 -> "rp1-cfe-csi2_ch0":0 [1]'
version: 1
description: Toshiba TC358743 HDMI bridge on a Raspberry Pi 5, with timings on the sub-device and a link to enable
driver: rp1-cfe
card: rp1-cfe
bus_info: platform:1f00128000.csi

nodes:
  capture:
    type: capture
    name: rp1-cfe-csi2_ch0
    media_controller: true
    io: [mmap, dmabuf]
    inputs:
      - name: rp1-cfe-csi2_ch0
        formats:
          - fourcc: RGB3
            align_bytes: 16
            sizes: &any [{size: {min: 16x16, max: 16384x16384, step: 2x1, default: 1920x1080}}]
          - {fourcc: UYVY, colorspace: smpte170m, align_bytes: 16, sizes: *any}
          - {fourcc: BGR3, align_bytes: 16, sizes: *any}

  csi2:
    type: subdev
    pads:
      - {direction: sink, formats: &codes [{code: RGB888_1X24}, {code: UYVY8_1X16}]}
      - {direction: sink}
      - {direction: sink}
      - {direction: sink}
      - {direction: source, formats: *codes}
      - {direction: source}
      - {direction: source}
      - {direction: source}

  pisp-fe:
    type: subdev
    function: proc_video_scaler
    pads: [{direction: sink}]

  bridge:
    type: subdev
    name: tc358743 4-000f
    function: vid_if_bridge
    log_status: true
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
          # 1080p60, as the chip measures it
          default: &measured {width: 1920, height: 1080, pixelclock: 148.5MHz, hsync: 280, vsync: 45}
          signal: *measured
        edid: default
    controls:
      audio_sampling_rate: {id: 0x00981980, name: Audio sampling rate, max: 768000, flags: [read_only]}
      audio_present: {id: 0x00981981, name: Audio present, type: boolean, flags: [read_only]}
      power_present: {}

links:
  - {from: "bridge:0", to: "csi2:0"}
  - {from: "csi2:4", to: capture, state: disabled}
  - {from: "csi2:4", to: "pisp-fe:0", state: disabled}
