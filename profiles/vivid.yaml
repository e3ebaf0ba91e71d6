# Facts: Linux 6.12's vivid, as `modprobe vivid n_devs=1`. Checked against that driver.
# The manual's page on the test drivers has the module's options, the differences, and the controls that do not act.
version: 1
description: the kernel's test driver, with a webcam, TV, S-Video and HDMI, an output and metadata
driver: vivid
card: vivid
bus_info: platform:vivid-000
platform_device: vivid.0
media: true

nodes:
  capture:
    type: capture
    name: vivid-000-vid-cap
    live_interval: true
    log_status: true
    inputs:
      - &webcam
        name: Webcam 000-0
        default: {size: 640x360, fps: 5}
        sizes:
          - {size: 320x180, fps: &all [1, 2, 4, 5, 10, 25/2, 15, 25, 30, 40, 50, 60, 120]}
          - {size: 640x360, fps: *all}
          - {size: 640x480, fps: *all}
          - {size: 1280x720, fps: [1, 2, 4, 5, 10, 25/2, 15, 25, 30, 40, 50, 60]}
          - {size: 1920x1080, fps: [1, 2, 4, 5, 10, 25/2, 15, 25, 30]}
          - {size: 3840x2160, fps: [1, 2, 4, 5, 10, 25/2, 15]}
        formats: &formats
          [YUYV, UYVY, YVYU, VYUY, YUV422P, YUV420, YVU420, NV12, NV21, NV16, NV61, NV24, NV42,
           YUV555, YUV565, YUV444, YUV32, AYUV32, XYUV32, VUYA32, VUYX32, YUVA32, YUVX32, GREY, Y10, Y12, Y16, Y16_BE,
           RGB332, RGB565, RGB565X, RGB444, XRGB444, ARGB444, RGBX444, RGBA444, XBGR444, ABGR444, BGRX444, BGRA444,
           RGB555, XRGB555, ARGB555, RGBX555, RGBA555, XBGR555, ABGR555, BGRX555, BGRA555, RGB555X, XRGB555X, ARGB555X,
           RGB24, BGR24, BGR666, RGB32, BGR32, XRGB32, XBGR32, ARGB32, ABGR32, RGBX32, BGRX32, RGBA32, BGRA32,
           SBGGR8, SGBRG8, SGRBG8, SRGGB8, SBGGR10, SGBRG10, SGRBG10, SRGGB10, SBGGR12, SGBRG12, SGRBG12, SRGGB12,
           SBGGR16, SGBRG16, SGRBG16, SRGGB16, HSV24, HSV32]
        status_by: {sensor_flipped_horizontally: {on: hflip}, sensor_flipped_vertically: {on: vflip}}
        picture_by:
          test_pattern:
            {100% Black: blank, 100% White: "#ffffff", 100% Red: "#ff0000", 100% Green: "#00ff00",
             100% Blue: "#0000ff", Noise: noise}
      - &analogue
        <<: *webcam
        name: TV 000-0
        audio: [TV, Line-In]
        default: null
        sizes: &scaler [{size: {min: 16x16, max: 16384x8640, step: 2x2}}]
        analogue: {supported: all, default: PAL, signal: as-set}
        no_signal: noise
        signal_by:
          standard_signal_mode:
            Current Standard: as-set
            No Signal: no-link
            No Lock: no-lock
            Cycle Through All Standards:
              [NTSC-M, NTSC-M-JP, NTSC-M-KR, NTSC-443, PAL-BG+PAL-H, PAL-I, PAL-DK, PAL-M, PAL-N, PAL-Nc, PAL-60,
               SECAM-B+SECAM-G+SECAM-H, SECAM-DK, SECAM-L, SECAM-Lc, no-lock]
          standard:
            [NTSC-M, NTSC-M-JP, NTSC-M-KR, NTSC-443, PAL-BG+PAL-H, PAL-I, PAL-DK, PAL-M, PAL-N, PAL-Nc, PAL-60,
             SECAM-B+SECAM-G+SECAM-H, SECAM-DK, SECAM-L, SECAM-Lc]
      - {<<: *analogue, name: S-Video 000-0, audio: [Line-In, TV]}
      - <<: *webcam
        name: HDMI 000-0
        default: null
        sizes: *scaler
        dv_timings:
          <<: &hdmi {pixelclock: {min: 14MHz, max: 775MHz}, standards: [cea861, dmt, cvt, gtf], default: 1280x720p60}
          signal: as-set
        edid: default
        no_signal: noise
        signal_by:
          dv_timings_signal_mode:
            Current DV Timings: as-set
            No Signal: no-link
            No Lock: no-lock
            Out of Range: out-of-range
            Cycle Through All DV Timings: presets
          dv_timings: presets

    controls:
      # With this driver, nodes that have the same control share it.
      <<:
        - &of_every_node
          button: {id: 0x98f900, type: button}
          boolean: {id: 0x98f901, type: boolean, default: on}
          integer_32_bits: {id: 0x98f902, min: -0x80000000, max: 0x7fffffff}
          integer_64_bits: {id: 0x98f903, type: integer64, min: -0x8000000000000000}
          menu: {id: 0x98f904, menu: {1: Menu Item 1, 3: Menu Item 3, 4: Menu Item 4}, default: 3}
          string: {id: 0x98f905, type: string, min: 2, max: 4}
          bitmask: {id: 0x98f906, type: bitmask, max: 0x80402010, default: 0x80002000}
          integer_menu:
            {id: 0x98f907, type: integer_menu, min: 1, menu: {2: 2, 3: 3, 4: 5, 5: 8, 6: 13, 7: 21, 8: 42}, default: 4}
          u32_1_element_array: {id: 0x98f908, type: u32, min: 16, max: 0x20000, default: 24, dims: [1]}
          u16_8x16_matrix:
            {id: 0x98f909, name: U16 8x16 Matrix, type: u16, min: 16, max: 0x2000, default: 24, dims: [8, 16]}
          u8_2x3x4x5_array:
            {id: 0x98f90a, name: U8 2x3x4x5 Array, type: u8, min: 16, max: 32, default: 24, dims: [2, 3, 4, 5]}
          area: {id: 0x98f90b, type: area, default: 1000x2000}
          read_only_integer_32_bits: {id: 0x98f90c, name: Read-Only Integer 32 Bits, flags: [read_only]}
          u32_dynamic_array:
            {id: 0x98f90d, type: u32, min: 10, max: 90, default: 50, dims: [100], flags: [dynamic_array]}
          u8_pixel_array: {id: 0x98f90e, type: u8, default: 128, dims: [23, 40]}
          s32_2_element_array: {id: 0x98f90f, min: -10, max: 10, default: 2, dims: [2]}
          s64_5_element_array: {id: 0x98f910, type: integer64, min: -10, max: 10, default: 4, dims: [5]}
          vivid_controls: {id: 0xf00001, name: Vivid Controls}
          wrap_sequence_number: {id: 0xf0f026, type: boolean}
          wrap_timestamp: {id: 0xf0f027, menu: [None, 64 Bit, 32 Bit]}
          percentage_of_dropped_buffers: {id: 0xf0f040, name: Percentage of Dropped Buffers, max: 100}
          disconnect: {id: 0xf0f041, type: button}
          inject_v4l2_buf_flag_error: {id: 0xf0f042, name: Inject V4L2_BUF_FLAG_ERROR, type: button}
          inject_vidioc_reqbufs_error: {id: 0xf0f043, name: Inject VIDIOC_REQBUFS Error, type: button}
          inject_vidioc_qbuf_error: {id: 0xf0f044, name: Inject VIDIOC_QBUF Error, type: button}
          inject_vidioc_streamon_error: {id: 0xf0f045, name: Inject VIDIOC_STREAMON Error, type: button}
          inject_fatal_streaming_error: {id: 0xf0f046, type: button}
          inject_req_validate_error: {id: 0xf0f048, name: Inject req_validate() Error, type: button}
        - &of_video_nodes
          volume: {default: 200}
          mute:
      brightness: {default: 128, effect: brightness}
      contrast: {default: 128, effect: contrast}
      saturation: {default: 128, effect: saturation}
      hue: {min: -128, max: 128, effect: hue}
      gain_automatic: {default: on}
      gain: {default: 100, flags: [volatile]}
      horizontal_flip: {effect: hflip}
      vertical_flip: {effect: vflip}
      alpha_component:
      power_present: {default: 1}
      rx_rgb_quantization_range: &rgb_range {menu: [Automatic, RGB Limited Range (16-235), RGB Full Range (0-255)]}
      test_pattern:
        id: 0xf0f000
        menu:
          [75% Colorbar, 100% Colorbar, CSC Colorbar, Horizontal 100% Colorbar, 100% Color Squares, 100% Black,
           100% White, 100% Red, 100% Green, 100% Blue, 16x16 Checkers, 2x2 Checkers, 1x1 Checkers,
           2x2 Red/Green Checkers, 1x1 Red/Green Checkers, Alternating Hor Lines, Alternating Vert Lines,
           One Pixel Wide Cross, Two Pixels Wide Cross, Ten Pixels Wide Cross, Gray Ramp, Noise]
      osd_text_mode: {id: 0xf0f001, name: OSD Text Mode, menu: [All, Counters Only, None]}
      horizontal_movement:
        id: 0xf0f002
        menu: [Move Left Fast, Move Left, Move Left Slow, No Movement, Move Right Slow, Move Right, Move Right Fast]
        default: No Movement
      vertical_movement:
        id: 0xf0f003
        menu: [Move Up Fast, Move Up, Move Up Slow, No Movement, Move Down Slow, Move Down, Move Down Fast]
        default: No Movement
      show_border: {id: 0xf0f004, type: boolean}
      show_square: {id: 0xf0f005, type: boolean}
      insert_sav_code_in_image: {id: 0xf0f006, name: Insert SAV Code in Image, type: boolean}
      insert_eav_code_in_image: {id: 0xf0f007, name: Insert EAV Code in Image, type: boolean}
      insert_video_guard_band: {id: 0xf0f009, type: boolean}
      sensor_flipped_horizontally: {id: 0xf0f014, type: boolean, effect: hflip}
      sensor_flipped_vertically: {id: 0xf0f015, type: boolean, effect: vflip}
      standard_aspect_ratio: {id: 0xf0f016, menu: {1: 4x3, 2: 14x9, 3: 16x9, 4: 16x9 Anamorphic}}
      dv_timings_aspect_ratio:
        {id: 0xf0f017, name: DV Timings Aspect Ratio, menu: [Source Width x Height, 4x3, 14x9, 16x9]}
      timestamp_source: {id: 0xf0f018, menu: [End of Frame, Start of Exposure]}
      colorspace:
        id: 0xf0f019
        menu: [SMPTE 170M, Rec. 709, sRGB, opRGB, BT.2020, DCI-P3, SMPTE 240M, 470 System M, 470 System BG]
        default: sRGB
      transfer_function: {id: 0xf0f01a, menu: [Default, Rec. 709, sRGB, opRGB, SMPTE 240M, None, DCI-P3, SMPTE 2084]}
      y_cbcr_encoding:
        id: 0xf0f01b
        name: Y'CbCr Encoding
        menu:
          {0: Default, 1: ITU-R 601, 2: Rec. 709, 3: xvYCC 601, 4: xvYCC 709, 6: BT.2020, 7: BT.2020 Constant Luminance,
           8: SMPTE 240M}
      quantization: {id: 0xf0f01c, menu: [Default, Full Range, Limited Range]}
      limited_rgb_range_16_235: {id: 0xf0f01d, name: Limited RGB Range (16-235), type: boolean}
      apply_alpha_to_red_only: {id: 0xf0f01e, type: boolean}
      enable_capture_cropping: {id: 0xf0f01f, <<: &ability {type: boolean, default: on, grabbed_while_streaming: true}}
      enable_capture_composing: {id: 0xf0f020, <<: *ability}
      enable_capture_scaler: {id: 0xf0f021, <<: *ability}
      maximum_edid_blocks: {id: 0xf0f028, name: Maximum EDID Blocks, min: 1, max: 256, default: 2}
      fill_percentage_of_frame: {id: 0xf0f029, name: Fill Percentage of Frame, max: 100, default: 100}
      reduced_framerate: {id: 0xf0f02a, type: boolean}
      hsv_encoding: {id: 0xf0f02b, name: HSV Encoding, menu: [Hue 0-179, Hue 0-256]}
      standard_signal_mode:
        id: 0xf0f03c
        menu: {0: Current Standard, 1: No Signal, 2: No Lock, 4: Selected Standard, 5: Cycle Through All Standards}
      standard:
        id: 0xf0f03d
        menu:
          [NTSC-M, NTSC-M-JP, NTSC-M-KR, NTSC-443, PAL-BGH, PAL-I, PAL-DK, PAL-M, PAL-N, PAL-Nc, PAL-60, SECAM-BGH,
           SECAM-DK, SECAM-L, SECAM-Lc]
      dv_timings_signal_mode:
        id: 0xf0f03e
        name: DV Timings Signal Mode
        menu: [Current DV Timings, No Signal, No Lock, Out of Range, Selected DV Timings, Cycle Through All DV Timings]
        flags: [inactive]
      dv_timings:
        id: 0xf0f03f
        name: DV Timings
        menu:
          [640x480p59, 720x480i29, 720x480p59, 720x576i25, 720x576p50, 1280x720p24, 1280x720p25, 1280x720p30,
           1280x720p50, 1280x720p60, 1920x1080p24, 1920x1080p25, 1920x1080p30, 1920x1080i25, 1920x1080p50, 1920x1080i30,
           1920x1080p60, 640x350p85, 640x400p85, 720x400p85, 640x480p72, 640x480p75, 640x480p85, 800x600p56, 800x600p60,
           800x600p72, 800x600p75, 800x600p85, 800x600p119, 848x480p60, 1024x768i43, 1024x768p60, 1024x768p70,
           1024x768p75, 1024x768p84, 1024x768p119, 1152x864p75, 1280x768p59, 1280x768p59, 1280x768p74, 1280x768p84,
           1280x768p119, 1280x800p59, 1280x800p59, 1280x800p74, 1280x800p84, 1280x800p119, 1280x960p60, 1280x960p85,
           1280x960p119, 1280x1024p60, 1280x1024p75, 1280x1024p85, 1280x1024p119, 1360x768p60, 1360x768p119,
           1366x768p59, 1366x768p60, 1400x1050p59, 1400x1050p59, 1400x1050p74, 1400x1050p84, 1400x1050p119, 1440x900p59,
           1440x900p59, 1440x900p74, 1440x900p84, 1440x900p119, 1600x900p60, 1600x1200p60, 1600x1200p65, 1600x1200p70,
           1600x1200p75, 1600x1200p85, 1600x1200p119, 1680x1050p59, 1680x1050p59, 1680x1050p74, 1680x1050p84,
           1680x1050p119, 1792x1344p59, 1792x1344p74, 1792x1344p119, 1856x1392p59, 1856x1392p75, 1856x1392p119,
           1920x1200p59, 1920x1200p59, 1920x1200p74, 1920x1200p84, 1920x1200p119, 1920x1440p60, 1920x1440p75,
           1920x1440p119, 2048x1152p60, 2560x1600p59, 2560x1600p59, 2560x1600p74, 2560x1600p84, 2560x1600p119,
           3840x2160p24, 3840x2160p25, 3840x2160p30, 3840x2160p50, 3840x2160p60, 4096x2160p24, 4096x2160p25,
           4096x2160p30, 4096x2160p50, 4096x2160p59, 4096x2160p60]
        flags: [inactive]
      hdmi_000_0_is_connected_to:
        {id: 0xf0f071, name: HDMI 000-0 Is Connected To, menu: [Test Pattern Generator, None, Output HDMI 000-0]}
      s_video_000_0_is_connected_to:
        {id: 0xf0f080, name: S-Video 000-0 Is Connected To, menu: [Test Pattern Generator, None, Output S-Video 000-0]}

  output:
    type: output
    name: vivid-000-vid-out
    held_buffers: 1
    log_status: true
    lacks: [ENUM_FRAMESIZES, ENUM_FRAMEINTERVALS, S_PARM]
    outputs:
      - name: S-Video 000-0
        formats: *formats
        sizes: *scaler
        analogue: {supported: all, default: PAL}
        audio: [Line-Out 1, Line-Out 2]
      - {name: HDMI 000-0, formats: *formats, sizes: *scaler, dv_timings: *hdmi, edid: empty}
    controls:
      <<: [*of_every_node, *of_video_nodes]
      hotplug_present: {max: 1}
      rxsense_present: {max: 1}
      edid_present: {max: 1}
      transmit_mode: {menu: [DVI-D, HDMI], default: HDMI, grabbed_while_streaming: true}
      tx_rgb_quantization_range: {<<: *rgb_range, grabbed_while_streaming: true}
      enable_output_cropping: {id: 0xf0f022, <<: *ability}
      enable_output_composing: {id: 0xf0f023, <<: *ability}
      enable_output_scaler: {id: 0xf0f024, <<: *ability}

  meta_capture:
    type: metadata
    name: vivid-000-meta-cap
    video_node: capture
    formats: [{fourcc: UVCH, buffersize: 22}]
    io: [mmap, userptr, dmabuf, read]
    events: [ctrl, source_change]
    log_status: true
    controls:
      <<: *of_every_node
      generate_pts: {id: 0xf0f06f, name: Generate PTS, type: boolean, default: on}
      generate_scr: {id: 0xf0f070, name: Generate SCR, type: boolean, default: on}

  meta_output:
    type: metadata_output
    name: vivid-000-meta-out
    video_node: output
    formats: [{fourcc: VIVD, buffersize: 8, description: Vivid Metadata}]
    io: [mmap, userptr, dmabuf, write]
    log_status: true
    controls: *of_every_node

faults:
  - start:button=disconnect:disconnect
  - start:button=inject_fatal_streaming_error:fail-queues
  - frame:button=inject_v4l2_buf_flag_error:flag-error
  - REQBUFS:button=inject_vidioc_reqbufs_error:if=width>0:if=arg.count>0:if=streaming==off:error=EINVAL
  - CREATE_BUFS:button=inject_vidioc_reqbufs_error:if=width>0:if=arg.count>0:error=EINVAL  # metadata has no width
  - QBUF:button=inject_vidioc_qbuf_error:if=buffers>0:error=EINVAL
  - PREPARE_BUF:button=inject_vidioc_qbuf_error:if=buffers>0:error=EINVAL
  - STREAMON:button=inject_vidioc_streamon_error:if=buffers>0:if=streaming==off:error=EINVAL
  # The first read or write makes the buffers, and starts the stream.
  - read:button=inject_vidioc_reqbufs_error:if=width>0:if=buffers==0:error=EINVAL
  - write:button=inject_vidioc_reqbufs_error:if=width>0:if=buffers==0:error=EINVAL
  - read:button=inject_vidioc_qbuf_error:error=EINVAL
  - write:button=inject_vidioc_qbuf_error:error=EINVAL
  - read:button=inject_vidioc_streamon_error:if=buffers==0:error=EINVAL
  - write:button=inject_vidioc_streamon_error:if=buffers==0:error=EINVAL
  - frame:chance=control.percentage_of_dropped_buffers:drop
  - frame:if=control.wrap_sequence_number==on:sequence=-128
  - frame:if=control.wrap_timestamp==64_bit:clock=unknown:timestamp-type=monotonic:timestamp=+9223372020.854775808s
  - frame:if=control.wrap_timestamp==32_bit:clock=unknown:timestamp-type=monotonic:timestamp=+2147483632s
