# Facts: the source of Linux 6.12's vim2m, with no module option. Checked against the module's own answers.
# Left out: requests, and the turns that several handles take, each of which has the device to itself here.
version: 1
description: The kernel's test driver vim2m, a scaler and converter that takes its time
driver: vim2m
card: vim2m
bus_info: platform:vim2m
platform_device: vim2m.0

nodes:
  scaler:
    type: scaler
    output_queue:
      formats: [RGBP, RGBR, RGB3, BGR3]
      sizes: &sizes [{size: {min: 32x32, max: 640x480, step: 2x1, default: 640x480}}]
      selection: false
    capture_queue:
      formats:
        - RGBP
        - RGBR
        - RGB3
        - BGR3
        - YUYV
        - {fourcc: BA81, sizes: &bayer [{size: {min: 32x32, max: 640x480, step: 2x2}}]}
        - {fourcc: GBRG, sizes: *bayer}
        - {fourcc: GRBG, sizes: *bayer}
        - {fourcc: RGGB, sizes: *bayer}
      sizes: *sizes
      selection: false
    lacks: [REMOVE_BUFS]
    controls:
      horizontal_flip: {effect: hflip}
      vertical_flip: {effect: vflip}
      transaction_time_msec: {id: 0x00981900, name: Transaction Time (msec), min: 1, max: 10001, default: 40}
      buffers_per_transaction: {id: 0x00981901, min: 1, max: 32, default: 1, grabbed_while_streaming: true}
