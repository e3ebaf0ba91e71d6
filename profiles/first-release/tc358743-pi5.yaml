# As first released, for `v4l2-mock migrate`. It is never edited.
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
          - fourcc: UYVY
            colorspace: smpte170m
            align_bytes: 16
            sizes: &any [{size: {min: 16x16, max: 16384x16384, step: 2x1, default: 1920x1080}}]
          - {fourcc: RGB3, align_bytes: 16, sizes: *any}
          - {fourcc: BGR3, align_bytes: 16, sizes: *any}

  csi2:
    type: subdev
    pads:
      - {direction: sink, formats: &codes [{code: UYVY8_1X16}, {code: RGB888_1X24}]}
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
          # 1080p60. The chip measures only totals, so all blanking is reported as sync.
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
