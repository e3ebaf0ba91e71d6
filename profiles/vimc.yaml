# Facts: the source of Linux 6.12's vimc, with no module option. Checked against the module's own answers.
# Left out: the test patterns but for plain colours and noise, and the text that the module writes on them.
version: 1
description: The kernel's test driver vimc, with three sensors, two debayers, a scaler and two lenses
driver: vimc
card: vimc
bus_info: platform:vimc
platform_device: vimc.0
media_info: {model: VIMC MDEV}

nodes:
  sensor-a: &sensor
    type: subdev
    name: Sensor A
    log_status: true
    pads:
      - direction: source
        default: {code: RGB888_1X24}
        formats: [
          {code: BGR888_1X24, sizes: &sizes [{size: {min: 16x16, max: 4096x2160, default: 640x480}}]},
          {code: BGR888_3X8, sizes: *sizes}, {code: RGB888_1X24, sizes: *sizes},
          {code: RGB888_2X12_BE, sizes: *sizes}, {code: RGB888_2X12_LE, sizes: *sizes},
          {code: RGB888_3X8, sizes: *sizes}, {code: RGB888_1X7X4_SPWG, sizes: *sizes},
          {code: RGB888_1X7X4_JEIDA, sizes: *sizes}, {code: RGB888_1X32_PADHI, sizes: *sizes},
          {code: GBR888_1X24, sizes: *sizes}, {code: ARGB8888_1X32, sizes: *sizes},
          {code: SBGGR8_1X8, sizes: *sizes}, {code: SGBRG8_1X8, sizes: *sizes},
          {code: SGRBG8_1X8, sizes: *sizes}, {code: SRGGB8_1X8, sizes: *sizes},
          {code: SBGGR10_1X10, sizes: *sizes}, {code: SGBRG10_1X10, sizes: *sizes},
          {code: SGRBG10_1X10, sizes: *sizes}, {code: SRGGB10_1X10, sizes: *sizes},
          {code: SBGGR10_ALAW8_1X8, sizes: *sizes}, {code: SGBRG10_ALAW8_1X8, sizes: *sizes},
          {code: SGRBG10_ALAW8_1X8, sizes: *sizes}, {code: SRGGB10_ALAW8_1X8, sizes: *sizes},
          {code: SBGGR10_DPCM8_1X8, sizes: *sizes}, {code: SGBRG10_DPCM8_1X8, sizes: *sizes},
          {code: SGRBG10_DPCM8_1X8, sizes: *sizes}, {code: SRGGB10_DPCM8_1X8, sizes: *sizes},
          {code: SBGGR12_1X12, sizes: *sizes}, {code: SGBRG12_1X12, sizes: *sizes},
          {code: SGRBG12_1X12, sizes: *sizes}, {code: SRGGB12_1X12, sizes: *sizes},
        ]
    controls:
      brightness: {min: 0, max: 255, default: 128, effect: brightness}
      contrast: {min: 0, max: 255, default: 128, effect: contrast}
      saturation: {min: 0, max: 255, default: 128, effect: saturation}
      hue: {min: -128, max: 127, default: 0, effect: hue}
      horizontal_flip: {effect: hflip}
      vertical_flip: {effect: vflip}
      vimc_controls: &class {id: 0x00f00001, name: VIMC Controls}
      test_pattern:
        id: 0x00f0f000
        menu: [
          75% Colorbar, 100% Colorbar, CSC Colorbar, Horizontal 100% Colorbar, 100% Color Squares,
          100% Black, 100% White, 100% Red, 100% Green, 100% Blue,
          16x16 Checkers, 2x2 Checkers, 1x1 Checkers, 2x2 Red/Green Checkers, 1x1 Red/Green Checkers,
          Alternating Hor Lines, Alternating Vert Lines,
          One Pixel Wide Cross, Two Pixels Wide Cross, Ten Pixels Wide Cross, Gray Ramp, Noise,
        ]
      show_information: {id: 0x00f0f002, menu: [All, Counters Only, None]}
    picture_by:
      test_pattern:
        {100% Black: blank, 100% White: "#ffffff", 100% Red: "#ff0000", 100% Green: "#00ff00", 100% Blue: "#0000ff",
         Noise: noise}
  sensor-b: {<<: *sensor, name: Sensor B}

  # With this driver, a pad that lists no sizes takes any from 16x16 to 4096x2160.
  debayer-a: &debayer
    type: subdev
    name: Debayer A
    function: proc_video_pixel_enc_conv
    log_status: true
    pads:
      - direction: sink
        default: {code: SRGGB8_1X8}
        formats: [
          SBGGR8_1X8, SGBRG8_1X8, SGRBG8_1X8, SRGGB8_1X8,
          SBGGR10_1X10, SGBRG10_1X10, SGRBG10_1X10, SRGGB10_1X10,
          SBGGR12_1X12, SGBRG12_1X12, SGRBG12_1X12, SRGGB12_1X12,
        ]
      - direction: source
        default: {code: RGB888_1X24}  # it lists the others, but cannot be set to them
        formats: [
          GBR888_1X24, BGR888_1X24, BGR888_3X8, RGB888_1X24, RGB888_2X12_BE, RGB888_2X12_LE, RGB888_3X8,
          RGB888_1X7X4_SPWG, RGB888_1X7X4_JEIDA, RGB888_1X32_PADHI,
        ]
    controls:
      vimc_controls: *class
      debayer_mean_window_size: {id: 0x00f0f001, min: 1, max: 25, step: 2, default: 3, effect: blur}
  debayer-b: {<<: *debayer, name: Debayer B}

  raw-0: &capture
    type: capture
    name: Raw Capture 0
    media_controller: true
    inputs:
      - &input
        name: Raw Capture 0
        default: {fourcc: RGB3}
        sizes: *sizes
        formats: [
          BGR3, RGB3, BA24, BA81, GBRG, GRBG, RGGB, BG10, GB10, BA10, RG10,
          aBA8, aGA8, agA8, aRA8, bBA8, bGA8, BD10, bRA8, BG12, GB12, BA12, RG12,
        ]
  raw-1: {<<: *capture, name: Raw Capture 1, inputs: [{<<: *input, name: Raw Capture 1}]}

  input: {<<: *sensor, name: RGB/YUV Input}
  scaler:
    type: subdev
    name: Scaler
    function: proc_video_scaler
    pads:
      - direction: sink
        crop: true
        default: {code: RGB888_1X24}
        formats: &rgb [
          BGR888_1X24, BGR888_3X8, RGB888_1X24, RGB888_2X12_BE, RGB888_2X12_LE, RGB888_3X8,
          RGB888_1X7X4_SPWG, RGB888_1X7X4_JEIDA, RGB888_1X32_PADHI, GBR888_1X24, ARGB8888_1X32,
        ]
      - {direction: source, default: {code: RGB888_1X24}, formats: *rgb}
  capture: {<<: *capture, name: RGB/YUV Capture, inputs: [{<<: *input, name: RGB/YUV Capture}]}

  lens-a: &lens
    type: subdev
    name: Lens A
    log_status: true
    controls:
      focus_absolute: {min: 0, max: 1023, default: 0}
  lens-b: {<<: *lens, name: Lens B}

links:
  - {from: sensor-a, to: debayer-a}
  - {from: sensor-a, to: raw-0}
  - {from: sensor-b, to: debayer-b}
  - {from: sensor-b, to: raw-1}
  - {from: "debayer-a:1", to: scaler, state: enabled}
  - {from: "debayer-b:1", to: scaler, state: disabled}
  - {from: input, to: scaler, state: disabled}
  - {from: "scaler:1", to: capture}
  - {from: sensor-a, to: lens-a, ancillary: true}
  - {from: sensor-b, to: lens-b, ancillary: true}
