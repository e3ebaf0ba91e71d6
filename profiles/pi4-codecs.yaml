# Facts: the source of the Raspberry Pi's bcm2835-codec (rpi-5.15.y), and owners' public dumps. Checked against the
# source alone.
# Assumed: the lists of formats, which the firmware gives; pictures that the encoders take for BT.601 of limited range.
# Left out: the deinterlacer video18; MPEG-2, MPEG-4, H.263 and VC-1; column formats; most of the converter's Bayer
# formats; the firmware's refusal of a level that is too low, and of streams other than 8-bit 4:2:0.
version: 1
description: The Raspberry Pi 4's decoder, encoder, converter and JPEG encoder
driver: bcm2835-codec
card: bcm2835-codec
bus_info: platform:bcm2835-codec
media_info: {serial: "0000", hw_revision: 1}

nodes:
  decode:
    type: decoder
    number: 10
    card: bcm2835-codec-decode
    multiplanar: true
    output_queue:
      formats: [H264, MJPG]
      sizes: &sizes [{size: {min: 32x32, max: 1920x1920, step: 2x2, default: 32x32}}]
    capture_queue:
      formats:
        - {fourcc: YU12, align_bytes: 32}
        - {fourcc: YV12, align_bytes: 32}
        - &nv12 {fourcc: NV12, align_bytes: 32}
        - &nv21 {fourcc: NV21, align_bytes: 32}
        - &rgbp {fourcc: RGBP, align_bytes: 32}
        - &ab24 {fourcc: AB24, align_bytes: 32}
        - &bgr4 {fourcc: BGR4, align_bytes: 32}
      sizes: *sizes
    controls:
      min_number_of_capture_buffers: {min: 1, max: 1, default: 1}
    lacks: &lacks [REMOVE_BUFS]

  encode:
    type: encoder
    number: 11
    card: bcm2835-codec-encode
    multiplanar: true
    output_queue:
      formats:
        - &yu12 {fourcc: YU12, align_bytes: 64}
        - &yv12 {fourcc: YV12, align_bytes: 64}
        - *nv12
        - *nv21
        - *rgbp
        - &rgb3 {fourcc: RGB3, align_bytes: 32}
        - &bgr3 {fourcc: BGR3, align_bytes: 32}
        - *ab24
        - *bgr4
        - &yuyv {fourcc: YUYV, align_bytes: 32}
        - &yvyu {fourcc: YVYU, align_bytes: 32}
        - &uyvy {fourcc: UYVY, align_bytes: 32}
        - &vyuy {fourcc: VYUY, align_bytes: 32}
      sizes: *sizes
    capture_queue: {formats: [H264, MJPG], sizes: *sizes}
    controls:
      video_bitrate_mode: {menu: [Variable Bitrate, Constant Bitrate]}
      video_bitrate: {min: 25000, max: 25000000, step: 25000, default: 10000000}
      sequence_header_mode: {menu: [Separate Buffer, Joined With 1st Frame], default: 1}
      repeat_sequence_header: {}
      force_key_frame: {}
      h264_minimum_qp_value: {max: 51, default: 20}
      h264_maximum_qp_value: {max: 51, default: 51}
      h264_i_frame_period: {max: 2147483647, default: 60}
      h264_level:
        menu: ["1", 1b, "1.1", "1.2", "1.3", "2", "2.1", "2.2", "3", "3.1", "3.2", "4", "4.1", "4.2", "5", "5.1"]
        default: 11
      h264_profile: {menu: {0: Baseline, 1: Constrained Baseline, 2: Main, 4: High}, default: High}
    lacks: *lacks

  isp:
    type: scaler
    number: 12
    card: bcm2835-codec-isp
    multiplanar: true
    output_queue:
      formats: [*yuyv, *yvyu, *vyuy, *uyvy, *yu12, *yv12, *rgb3, *bgr3, *ab24, *bgr4, *rgbp, *nv12, *nv21,
                {fourcc: GREY, align_bytes: 32}, {fourcc: pRAA, align_bytes: 32}, {fourcc: pBAA, align_bytes: 32},
                {fourcc: pgAA, align_bytes: 32}, {fourcc: pGAA, align_bytes: 32}]
      sizes: *sizes
      selection: false
    capture_queue:
      formats: [*yuyv, *yvyu, *vyuy, *uyvy, *yu12, *yv12, *rgb3, *bgr3, *ab24, *bgr4, *rgbp, *nv12, *nv21]
      sizes: *sizes
      selection: false
    controls:
      horizontal_flip: {effect: hflip}
      vertical_flip: {effect: vflip}
    lacks: *lacks

  encode_image:
    type: encoder
    number: 31
    card: bcm2835-codec-encode_image
    multiplanar: true
    output_queue:
      formats: [{fourcc: YU12, align_bytes: 32}, {fourcc: YV12, align_bytes: 32}, *nv12, *nv21, *rgbp, *rgb3, *bgr3,
                *ab24, *bgr4, *yuyv, *yvyu, *uyvy, *vyuy]
      sizes: *sizes
    capture_queue: {formats: [JPEG], sizes: *sizes}
    controls:
      compression_quality: {min: 1, max: 100, default: 80}
    lacks: *lacks
