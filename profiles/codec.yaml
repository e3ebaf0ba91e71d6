# Facts: the kernel's specification of stateful codecs. Checked against the answers of Linux 6.12's vicodec.
# JPEG has nodes of its own, since v4l2-compliance fails a node that has both kinds.
version: 1
description: A stateful encoder and decoder for H.264 and HEVC, and a pair for JPEG
card: Mock codec

nodes:
  encoder:
    type: encoder
    card: Mock encoder
    name: encoder
    multiplanar: true
    output_queue: &raw_frames
      formats: [YU12, NV12, YM12, NM12, NV21, YV12, YUYV, UYVY, RGB3, BGR3, XR24]
      sizes: &sizes [{size: {min: 64x64, max: 4096x4096, step: 2x2, default: 640x480}}]
    capture_queue:
      formats: [H264, HEVC]
      sizes: *sizes
    controls:
      min_number_of_output_buffers: {min: 1, max: 32, default: 1}
      video_b_frames: {max: 0}
      video_gop_size: {max: 65535, default: 30}
      video_bitrate_mode: {menu: [Variable Bitrate, Constant Bitrate]}
      video_bitrate: {min: 1000, max: 100000000, default: 10000000}
      frame_level_rate_control_enable: {default: true}
      sequence_header_mode: {menu: [Separate Buffer, Joined With 1st Frame], default: 1}
      repeat_sequence_header: {}
      force_key_frame: {}
      h264_i_frame_qp_value: {max: 51, default: 26}
      h264_minimum_qp_value: {max: 51, default: 10}
      h264_maximum_qp_value: {max: 51, default: 51}
      h264_i_frame_period: {max: 65535, default: 30}
      h264_level:
        menu: ["1", 1b, "1.1", "1.2", "1.3", "2", "2.1", "2.2", "3", "3.1", "3.2", "4", "4.1", "4.2", "5", "5.1", "5.2"]
        default: 11
      h264_profile: {menu: {0: Baseline, 1: Constrained Baseline, 2: Main, 4: High}, default: High}
      hevc_minimum_qp_value: {max: 51, default: 10}
      hevc_maximum_qp_value: {max: 51, default: 51}
      hevc_i_frame_qp_value: {max: 51, default: 26}
      hevc_profile: {menu: {0: Main, 2: Main 10}}
      hevc_level: {menu: ["1", "2", "2.1", "3", "3.1", "4", "4.1", "5", "5.1", "5.2", "6", "6.1", "6.2"], default: 5}

  decoder:
    type: decoder
    card: Mock decoder
    name: decoder
    multiplanar: true
    output_queue:
      formats: [H264, HEVC]
      sizes: &coded_sizes [{size: {min: 16x16, max: 4096x4096, step: 2x2, default: 640x480}}]
    capture_queue: &decoded_frames
      formats: [YU12, NV12, YM12, NM12]
      sizes: *coded_sizes
    controls:
      min_number_of_capture_buffers: {min: 1, max: 32, default: 1}

  jpeg_encoder:
    type: encoder
    card: Mock JPEG encoder
    name: jpeg-encoder
    multiplanar: true
    output_queue: *raw_frames
    capture_queue: {formats: [JPEG, MJPG], sizes: *sizes}
    controls:
      compression_quality: {min: 1, max: 100, default: 85}
    lacks: [G_PARM, S_PARM]

  jpeg_decoder:
    type: decoder
    card: Mock JPEG decoder
    name: jpeg-decoder
    multiplanar: true
    output_queue: {formats: [JPEG, MJPG], sizes: *coded_sizes}
    capture_queue: *decoded_frames
