# Facts: the source of Linux 6.12's ds90ub960, ds90ub953 and ov5640, and of cdns-csi2rx and j721e-csi2rx with TI's
# patches for several streams. Checked against the source alone.
# Assumed: the names, which are an AM62A's, and one list of bus codes for all the bridges.
# Left out: RGB and grey formats; most of the sensor's controls, which `ov5640` has; the limit of 8 routes. The board
# validates links only at its first STREAMON, and then those of all routed video nodes. Here each node validates its
# own link, and all between sub-devices, at each of its own.
version: 1
description: four OV5640 cameras behind one FPD-Link III deserializer, which need routes
driver: j721e-csi2rx
card: j721e-csi2rx
bus_info: platform:30102000.ticsi2rx
media_info: {model: TI-CSI2RX, hw_revision: 1}

nodes:
  ctx0: &context
    type: capture
    name: 30102000.ticsi2rx context 0
    media_controller: true
    io: [mmap, dmabuf]
    fixed_stride: true
    sequence_gaps: false
    route_errno: ENODEV
    lacks: [REMOVE_BUFS]
    inputs:
      - name: Camera
        default: {fourcc: UYVY, size: 640x480}
        formats:
          - {fourcc: YUYV, code: YUYV8_1X16, sizes: &16bit [{size: {min: 8x1, max: 8192x16384, step: 8x1}}]}
          - {fourcc: UYVY, code: UYVY8_1X16, sizes: *16bit}
          - {fourcc: YVYU, code: YVYU8_1X16, sizes: *16bit}
          - {fourcc: VYUY, code: VYUY8_1X16, sizes: *16bit}
          - {fourcc: SBGGR8, sizes: &8bit [{size: {min: 16x1, max: 16384x16384, step: 16x1}}]}
          - {fourcc: SGBRG8, sizes: *8bit}
          - {fourcc: SGRBG8, sizes: *8bit}
          - {fourcc: SRGGB8, sizes: *8bit}
          - {fourcc: SBGGR10, sizes: *16bit}
          - {fourcc: SGBRG10, sizes: *16bit}
          - {fourcc: SGRBG10, sizes: *16bit}
          - {fourcc: SRGGB10, sizes: *16bit}
  ctx1: {<<: *context, name: 30102000.ticsi2rx context 1}
  ctx2: {<<: *context, name: 30102000.ticsi2rx context 2}
  ctx3: {<<: *context, name: 30102000.ticsi2rx context 3}

  shim:
    type: subdev
    name: 30102000.ticsi2rx
    routes: [0/0 -> 1/0]
    routing: [only_1_to_1, no_source_multiplexing]
    lacks: &enumeration [SUBDEV_ENUM_MBUS_CODE]
    pads:
      - &progressive_sink
        direction: sink
        picks_field: true
        formats: &codes [YUYV8_1X16, UYVY8_1X16, YVYU8_1X16, VYUY8_1X16, SBGGR8_1X8, SGBRG8_1X8, SGRBG8_1X8, SRGGB8_1X8,
                         SBGGR10_1X10, SGBRG10_1X10, SGRBG10_1X10, SRGGB10_1X10]
        default: &vga {code: UYVY8_1X16, size: 640x480}
      - &source {direction: source, formats: *codes, default: {code: UYVY8_1X16}}
      - *source
      - *source
      - *source

  cdns:
    type: subdev
    name: cdns_csi2rx.30101000.csi-bridge
    routes: [0/0 -> 1/0]
    pads: [*progressive_sink, *source, *source, *source, *source]

  des:
    type: subdev
    name: ds90ub960 4-0030
    routes: [0/0 -> 4/0]
    routing: [only_1_to_1, no_sink_stream_mix]
    lacks: *enumeration
    log_status: true
    pads: [&sink {direction: sink, formats: *codes, default: *vga}, *sink, *sink, *sink, *source, *source]
    controls:
      link_frequency: {menu: [800000000]}

  ser0: &serializer
    type: subdev
    name: ds90ub953 4-0044
    routes: [0/0 -> 1/0]
    busy_in_pipeline: false
    lacks: *enumeration
    log_status: true
    pads: [*sink, *source]
  ser1: {<<: *serializer, name: ds90ub953 4-0045}
  ser2: {<<: *serializer, name: ds90ub953 4-0046}
  ser3: {<<: *serializer, name: ds90ub953 4-0047}

  cam0: &camera
    type: subdev
    name: ov5640 5-003c
    busy_in_pipeline: false
    log_status: true
    pads:
      - direction: source
        formats:
          - code: UYVY8_1X16
            sizes: &modes
              - {size: 160x120, fps: [15, 30]}
              - {size: 176x144, fps: [15, 30]}
              - {size: 320x240, fps: [15, 30]}
              - {size: 640x480, fps: [15, 30, 60]}
              - {size: 720x480, fps: [15, 30]}
              - {size: 720x576, fps: [15, 30]}
              - {size: 1024x768, fps: [15, 30]}
              - {size: 1280x720, fps: [15, 30]}
              - {size: 1920x1080, fps: [15, 30]}
              - {size: 2592x1944, fps: [15]}
          - {code: YUYV8_1X16, sizes: *modes}
        default: {size: 640x480, fps: 30}
        rounds_by_rate: true
    controls:
      saturation: {min: 0, max: 255, default: 64, effect: saturation}
      horizontal_flip: {effect: hflip}
      vertical_flip: {effect: vflip}
  cam1: {<<: *camera, name: ov5640 6-003c}
  cam2: {<<: *camera, name: ov5640 7-003c}
  cam3: {<<: *camera, name: ov5640 8-003c}

links:
  - {from: cam0, to: ser0}
  - {from: cam1, to: ser1}
  - {from: cam2, to: ser2}
  - {from: cam3, to: ser3}
  - {from: "ser0:1", to: "des:0"}
  - {from: "ser1:1", to: "des:1"}
  - {from: "ser2:1", to: "des:2"}
  - {from: "ser3:1", to: "des:3"}
  - {from: "des:4", to: cdns}
  - {from: "cdns:1", to: shim}
  - {from: "shim:1", to: ctx0}
  - {from: "shim:2", to: ctx1}
  - {from: "shim:3", to: ctx2}
  - {from: "shim:4", to: ctx3}
