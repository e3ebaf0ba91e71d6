# Facts: the kernel's specification of memory-to-memory devices. Checked against the answers of Linux 6.12's vim2m.
version: 1
description: A memory-to-memory scaler and converter, with crop, compose and flips
card: Mock scaler

nodes:
  scaler:
    type: scaler
    name: scaler
    output_queue: &raw
      formats: [YUYV, UYVY, YVYU, NV12, NV21, YU12, YV12, 422P, RGB3, BGR3, XR24, AB24, RGBP, GREY]
      sizes: [{size: {min: 16x16, max: 4096x4096, step: 2x2, default: 640x480}}]
    capture_queue: *raw
    controls:
      horizontal_flip: {effect: hflip}
      vertical_flip: {effect: vflip}
