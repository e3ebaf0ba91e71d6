# Facts: the source of Linux 6.12's tc358743 and of the Raspberry Pi's rp1-cfe (before 6.12.52), and an owner's public
# --query-dv-timings. Checked against the source alone.
# Assumed: four lanes; a source that returns 400 ms after a new EDID; an EDID loaded, and timings and formats set.
# Left out: rp1-cfe's other seven video nodes, and the pixel formats that this bridge cannot feed.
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
    min_buffers: 3
    timestamp_source: sof
    events: [source_change, frame_sync]  # but a source change reaches only the bridge's node
    link_errno: EINVAL
    lacks: [REMOVE_BUFS]
    metadata: [{fourcc: SENS, buffersize: 16384}]
    inputs:
      - name: rp1-cfe-csi2_ch0
        formats:
          - fourcc: RGB3
            code: RGB888_1X24
            holds: BGR3  # the receiver stores the bytes as they arrive
            align_bytes: 16
            sizes: &any [{size: {min: 16x16, max: 16384x16384, step: 4x1, default: 1920x1080}}]
          - {fourcc: UYVY, code: UYVY8_1X16, colorspace: smpte170m, align_bytes: 16, sizes: *any}
          - {fourcc: BGR3, code: BGR888_1X24, align_bytes: 16, sizes: *any}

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
          stream_stops_at: [loss]
          hotplug_pause: 400ms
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
