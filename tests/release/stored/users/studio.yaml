# Every key of version 1 but `extends`, and the ways to write their values.
%YAML 1.2
---
version: 1
description: A studio with one of everything
driver: studio
card: Off
bus_info: PCI:0000:03:00.0
driver_version: 6.10
capabilities: [audio, Tuner]
unsupported_errno: einval
media: yes
media_info: {driver: studio-mc, model: Studio model, serial: 0042, bus_info: "platform:studio", hw_revision: 0x10}

nodes:
  camera:
    type: Capture
    name: studio camera
    driver: studio-cam
    card: 16:9
    bus_info: usb-1.2
    capabilities: audio+RDS-capture
    io: mmap|userptr|dmabuf|read
    min_buffers: 3
    max_buffers: 1_0
    lacks: [VIDIOC_LOG_STATUS, g_input]
    events: [ctrl, EOS]
    selected: 1
    inputs:
      - {name: Folder, picture: slides, formats: [{fourcc: GREY, sizes: [64x64]}]}
      - name: Lens
        picture: slides/1.ppm
        status: [hflip, VFLIP]
        crop: fixed
        default: {fourcc: yuyv, size: 320x240, fps: 29.97}
        formats:
          - fourcc: MJPEG
            description: Motion pictures
            flags: [compressed, emulated]
            sizes:
              - 160×120
              - {size: 320 x 240, intervals: [1/30, 1001/30000, 2/50, 0.1, .2s, 250ms, 1000/3 ms]}
              - {size: 640X480, fps: [60, 59.94, 30000/1001, 25fps, 15 Hz, 7.5], sizeimage: 1000000}
          - fourcc: V4L2_PIX_FMT_YUYV
            field: Interlaced-TB
            colorspace: REC 709
            xfer_func: 709
            ycbcr_enc: xv709
            quantization: full_range
            sizes:
              - {size: 640x480, fps: 30}
              - {size: 320x240, fps: [30, 29.97], bytesperline: 1024}
              - {size: 800x600, fps: {min: 10, max: 30, step: 10, default: 20}}
              - {size: 1024x768, fps: {min: 1, max: 60}}
          - fourcc: "0x3231564e"
            sizes:
              - size: {min: 32x32, max: 1920x1080, step: 16x8, default: 640x480}
                intervals: {min: 1/60, max: 1/10, step: 1/60, default: 1/30}
          - {fourcc: Y16-BE, sizes: [{size: {min: 16, max: 512, step: 2}, intervals: {min: 1/60, max: 1}}]}
          - {fourcc: pRAA, sizes: [{size: 640x480, intervals: 1/30}]}
          - {fourcc: ZZZ9, sizes: [64x64]}
    controls:
      brightness: &slider {min: -10, max: +10, step: 2, default: -2, value: 4, flags: slider}
      contrast: {<<: *slider, max: 0x20}
      saturation:
      hue: {min: 0, max: 10, default: 99, unchecked: true}
      horizontal_flip: {default: on, value: no}
      vertical_flip: {default: Yes, value: "off"}
      white_balance_automatic: {default: true, value: false}
      power_line_frequency: {menu: [Off, 50 Hz, 60 Hz], default: 60 hz, value: 1}
      auto_exposure: {menu: {1: Manual, 3: Priority}, default: Priority}
      own_class: {id: 0x00990001, name: Studio Controls}
      own_integer: {id: 0x00991900, name: A number, type: integer, flags: [read_only, Volatile]}
      own_integer64: {id: 0x00991901, type: integer64, min: -5_000_000_000, max: 5_000_000_000}
      own_boolean: {id: 0x00991902, type: Boolean, default: 1}
      own_menu: {id: 0x00991903, type: menu, menu: [A, B]}
      own_integer_menu: {id: 0x00991904, type: integer-menu, menu: [-1, 1000]}
      own_bitmask: {id: 0x00991905, type: bitmask, max: 0xff, default: 0x0f}
      own_button: {id: 0x00991906, type: button}
      own_string: {id: 0x00991907, type: string, min: 1, max: 8, value: words}
      own_u8: {id: 0x00991908, type: u8, dims: [2, 3]}
      own_u16: {id: 0x00991909, type: u16, dims: [4]}
      own_u32: {id: 0x0099190a, type: U32, dims: [1], default: 7}

  hdmi:
    type: capture
    multiplanar: true
    events: source-change
    inputs:
      - name: HDMI
        picture: Bars
        no_signal: blank
        crop: true
        edid: edid.txt
        formats: [{fourcc: NV12M, align_bytes: 256, align_lines: 32, colorspace: 3}, {fourcc: RGB24}]
        dv_timings:
          width: {min: 640, max: 1920}
          height: {min: 350, max: 1200}
          pixelclock: {min: 13500 kHz, max: 0.3GHz}
          standards: CTA-861+dmt+cvt+gtf
          capabilities: [progressive, Interlaced, reduced blanking, custom]
          reduced_fps: on
          unsuitable_errno: ERANGE
          presets:
            - 1920x1080i60
            - vic16
            - dmt-1280x768p60
            - 1920x1200p60-rb
            - cvt-1600x900p60
            - cvt-1600x900p60-rb
            - cvt-1600x900p60-rb2
            - gtf-1024x768p70
            - gtf-1600x1200p85-secondary
            - {width: 1920, height: 1080, pixelclock: 148.5MHz, hsync: 280, vsync: 45, picture_aspect: [16, 9]}
          default: 720p50
          signal: 1920x1080p59.94,status=no_color

  odd:
    type: capture
    inputs:
      - name: Unchecked
        picture: noise
        no_signal: error
        crop: false
        edid: empty
        formats: [{fourcc: UYVY}]
        dv_timings:
          pixelclock: {min: 25_000_000, max: 1.65e8}
          unsuitable_errno: EINVAL
          unchecked: true
          default:
            {width: 720, height: 576, interlaced: yes, polarities: [hsync, vsync], pixelclock: 13500000Hz,
             hfrontporch: 12, hsync: 63, hbackporch: 69, vfrontporch: 2, vsync: 3, vbackporch: 19,
             il_vfrontporch: 2, il_vsync: 3, il_vbackporch: 20, standards: [cea861], flags: [half_line],
             picture_aspect: {numerator: 4, denominator: 3}, cea861_vic: 21, hdmi_vic: 0}
          signal: {width: 1280, height: 720, pixelclock: 74.25MHz, hsync: 370, vsync: 30, frames: noise}
      - {name: Binary EDID, edid: edid.bin, no_signal: noise, formats: [{fourcc: UYVY}], dv_timings: {signal: no-link}}
      - name: Inline EDID
        no_signal: nothing
        formats: [{fourcc: UYVY}]
        dv_timings: {standards: sdi, default: sdi-1920x1080i50}
        edid: |
          00 ff ff ff ff ff ff 00 03 00 00 00 00 00 00 00 00 00 00 00 00 00 00 00 00 00 00 00 00 00 00 00
          00 00 00 00 00 00 00 00 00 00 00 00 00 00 00 00 00 00 00 00 00 00 00 00 00 00 00 00 00 00 00 00
          00 00 00 00 00 00 00 00 00 00 00 00 00 00 00 00 00 00 00 00 00 00 00 00 00 00 00 00 00 00 00 00
          00 00 00 00 00 00 00 00 00 00 00 00 00 00 00 00 00 00 00 00 00 00 00 00 00 00 00 00 00 00 00 03

  composite:
    type: capture
    inputs:
      - name: Composite
        picture: blank
        formats: [{fourcc: UYVY}]
        analogue: {supported: [PAL, ntsc-m, SECAM_L], default: NTSC-M, signal: no-lock}
      - {name: S-Video, formats: [{fourcc: UYVY}], analogue: {supported: all, default: 0xff, signal: PAL}}

  player:
    type: output
    io: [mmap, write]
    outputs:
      - {name: Player, save: sent.raw, formats: &tiny [{fourcc: GREY, sizes: [{size: 16x16, fps: [100]}]}]}
      - {name: HDMI, edid: default, formats: [{fourcc: UYVY}], dv_timings: {reduced_fps: false}}
  loop:
    type: capture
    inputs: [{name: Loop, picture: {from: player}, formats: *tiny}]
  notes: {type: metadata, card: Studio notes}

  fed:
    type: capture
    inputs: [{name: Sensor, source: sensor, formats: [{fourcc: UYVY}]}]
  sensor:
    type: subdev
    name: studio sensor
    function: cam_sensor
    read_only: True
    pads:
      - direction: Source
        crop: "true"
        default: {code: UYVY8_1X16, size: 1280x720, interval: 1/15}
        formats:
          - {code: media_bus_fmt_sbggr8_1x8, sizes: [{size: 640x480, fps: 30}]}
          - {code: "0x200f", sizes: [{size: 640x480, fps: 30}, {size: 1280x720, intervals: [1/30, 1/15]}]}
  decoder:
    type: subdev
    pads:
      - {direction: sink, formats: &bus [{code: UYVY8_1X16}], analogue: {supported: PAL, default: PAL}}
      - {direction: source, formats: *bus}
  receiver:
    type: subdev
    pads: [{direction: source, formats: *bus, edid: default, dv_timings: {signal: 1280x720p60}}]
  mux:
    type: subdev
    devnode: false
    pads: [{direction: sink, formats: *bus}, {direction: sink, formats: *bus}, {direction: source, formats: *bus}]
  piped:
    type: capture
    media_controller: true
    inputs: [{name: Pipeline, formats: [{fourcc: UYVY, sizes: [{size: {min: 16x16, max: 1920x1080}}]}]}]

links:
  - {from: "decoder:1", to: mux, state: enabled}
  - {from: receiver, to: "mux: 1", state: Disabled}
  - {from: "mux:2", to: "piped:0", state: immutable}

faults:
  - G_PARM:node=composite:error=EIO
