# Every name of a constant, format, bus code and control that version 1 knows.
version: 1
capabilities: [
    video_capture, video_output, video_overlay, vbi_capture, vbi_output, sliced_vbi_capture, sliced_vbi_output,
    rds_capture, video_output_overlay, hw_freq_seek, rds_output, video_capture_mplane, video_output_mplane,
    video_m2m_mplane, video_m2m, tuner, audio, radio, modulator, sdr_capture, ext_pix_format, sdr_output,
    meta_capture, readwrite, edid, streaming, meta_output, touch, io_mc, device_caps, asyncio
  ]
nodes:
  capture:
    type: capture
    multiplanar: true
    inputs:
      - name: All
        status: [
          no_power, no_signal, no_color, hflip, vflip, no_h_lock, color_kill, no_v_lock, no_std_lock, no_sync, no_equ,
          no_carrier, macrovision, no_access, vtr
        ]
        analogue:
          default: PAL
          supported: [
            NTSC, NTSC-M, NTSC-M-JP, NTSC-M-KR, NTSC-443, PAL, PAL-BG, PAL-B, PAL-B1, PAL-G, PAL-H, PAL-I, PAL-DK,
            PAL-D, PAL-D1, PAL-K, PAL-M, PAL-N, PAL-Nc, PAL-60, SECAM, SECAM-B, SECAM-G, SECAM-H, SECAM-DK, SECAM-D,
            SECAM-K, SECAM-K1, SECAM-L, SECAM-Lc
          ]
        formats: [
          &f {fourcc: UYVY}, {<<: *f, fourcc: RGB332}, {<<: *f, fourcc: RGB444}, {<<: *f, fourcc: ARGB444},
          {<<: *f, fourcc: XRGB444}, {<<: *f, fourcc: RGBA444}, {<<: *f, fourcc: RGBX444}, {<<: *f, fourcc: ABGR444},
          {<<: *f, fourcc: XBGR444}, {<<: *f, fourcc: BGRA444}, {<<: *f, fourcc: BGRX444}, {<<: *f, fourcc: RGB555},
          {<<: *f, fourcc: ARGB555}, {<<: *f, fourcc: XRGB555}, {<<: *f, fourcc: RGBA555}, {<<: *f, fourcc: RGBX555},
          {<<: *f, fourcc: ABGR555}, {<<: *f, fourcc: XBGR555}, {<<: *f, fourcc: BGRA555}, {<<: *f, fourcc: BGRX555},
          {<<: *f, fourcc: RGB565}, {<<: *f, fourcc: RGB555X}, {<<: *f, fourcc: ARGB555X}, {<<: *f, fourcc: XRGB555X},
          {<<: *f, fourcc: RGB565X}, {<<: *f, fourcc: BGR666}, {<<: *f, fourcc: BGR24}, {<<: *f, fourcc: RGB24},
          {<<: *f, fourcc: BGR32}, {<<: *f, fourcc: ABGR32}, {<<: *f, fourcc: XBGR32}, {<<: *f, fourcc: BGRA32},
          {<<: *f, fourcc: BGRX32}, {<<: *f, fourcc: RGB32}, {<<: *f, fourcc: RGBA32}, {<<: *f, fourcc: RGBX32},
          {<<: *f, fourcc: ARGB32}, {<<: *f, fourcc: XRGB32}, {<<: *f, fourcc: RGBX1010102},
          {<<: *f, fourcc: RGBA1010102}, {<<: *f, fourcc: ARGB2101010}, {<<: *f, fourcc: BGR48_12},
          {<<: *f, fourcc: BGR48}, {<<: *f, fourcc: RGB48}, {<<: *f, fourcc: ABGR64_12}, {<<: *f, fourcc: GREY},
          {<<: *f, fourcc: Y4}, {<<: *f, fourcc: Y6}, {<<: *f, fourcc: Y10}, {<<: *f, fourcc: Y12},
          {<<: *f, fourcc: Y012}, {<<: *f, fourcc: Y14}, {<<: *f, fourcc: Y16}, {<<: *f, fourcc: Y16_BE},
          {<<: *f, fourcc: Y10BPACK}, {<<: *f, fourcc: Y10P}, {<<: *f, fourcc: IPU3_Y10}, {<<: *f, fourcc: Y12P},
          {<<: *f, fourcc: Y14P}, {<<: *f, fourcc: PAL8}, {<<: *f, fourcc: UV8}, {<<: *f, fourcc: YUYV},
          {<<: *f, fourcc: YYUV}, {<<: *f, fourcc: YVYU}, {<<: *f, fourcc: UYVY}, {<<: *f, fourcc: VYUY},
          {<<: *f, fourcc: Y41P}, {<<: *f, fourcc: YUV444}, {<<: *f, fourcc: YUV555}, {<<: *f, fourcc: YUV565},
          {<<: *f, fourcc: YUV24}, {<<: *f, fourcc: YUV32}, {<<: *f, fourcc: AYUV32}, {<<: *f, fourcc: XYUV32},
          {<<: *f, fourcc: VUYA32}, {<<: *f, fourcc: VUYX32}, {<<: *f, fourcc: YUVA32}, {<<: *f, fourcc: YUVX32},
          {<<: *f, fourcc: M420}, {<<: *f, fourcc: YUV48_12}, {<<: *f, fourcc: Y210}, {<<: *f, fourcc: Y212},
          {<<: *f, fourcc: Y216}, {<<: *f, fourcc: NV12}, {<<: *f, fourcc: NV21}, {<<: *f, fourcc: NV16},
          {<<: *f, fourcc: NV61}, {<<: *f, fourcc: NV24}, {<<: *f, fourcc: NV42}, {<<: *f, fourcc: P010},
          {<<: *f, fourcc: P012}, {<<: *f, fourcc: NV12M}, {<<: *f, fourcc: NV21M}, {<<: *f, fourcc: NV16M},
          {<<: *f, fourcc: NV61M}, {<<: *f, fourcc: P012M}, {<<: *f, fourcc: YUV410}, {<<: *f, fourcc: YVU410},
          {<<: *f, fourcc: YUV411P}, {<<: *f, fourcc: YUV420}, {<<: *f, fourcc: YVU420}, {<<: *f, fourcc: YUV422P},
          {<<: *f, fourcc: YUV420M}, {<<: *f, fourcc: YVU420M}, {<<: *f, fourcc: YUV422M}, {<<: *f, fourcc: YVU422M},
          {<<: *f, fourcc: YUV444M}, {<<: *f, fourcc: YVU444M}, {<<: *f, fourcc: NV12_4L4},
          {<<: *f, fourcc: NV12_16L16}, {<<: *f, fourcc: NV12_32L32}, {<<: *f, fourcc: NV15_4L4},
          {<<: *f, fourcc: P010_4L4}, {<<: *f, fourcc: NV12_8L128}, {<<: *f, fourcc: NV12_10BE_8L128},
          {<<: *f, fourcc: NV12MT}, {<<: *f, fourcc: NV12MT_16X16}, {<<: *f, fourcc: NV12M_8L128},
          {<<: *f, fourcc: NV12M_10BE_8L128}, {<<: *f, fourcc: SBGGR8}, {<<: *f, fourcc: SGBRG8},
          {<<: *f, fourcc: SGRBG8}, {<<: *f, fourcc: SRGGB8}, {<<: *f, fourcc: SBGGR10}, {<<: *f, fourcc: SGBRG10},
          {<<: *f, fourcc: SGRBG10}, {<<: *f, fourcc: SRGGB10}, {<<: *f, fourcc: SBGGR10P},
          {<<: *f, fourcc: SGBRG10P}, {<<: *f, fourcc: SGRBG10P}, {<<: *f, fourcc: SRGGB10P},
          {<<: *f, fourcc: SBGGR10ALAW8}, {<<: *f, fourcc: SGBRG10ALAW8}, {<<: *f, fourcc: SGRBG10ALAW8},
          {<<: *f, fourcc: SRGGB10ALAW8}, {<<: *f, fourcc: SBGGR10DPCM8}, {<<: *f, fourcc: SGBRG10DPCM8},
          {<<: *f, fourcc: SGRBG10DPCM8}, {<<: *f, fourcc: SRGGB10DPCM8}, {<<: *f, fourcc: SBGGR12},
          {<<: *f, fourcc: SGBRG12}, {<<: *f, fourcc: SGRBG12}, {<<: *f, fourcc: SRGGB12}, {<<: *f, fourcc: SBGGR12P},
          {<<: *f, fourcc: SGBRG12P}, {<<: *f, fourcc: SGRBG12P}, {<<: *f, fourcc: SRGGB12P},
          {<<: *f, fourcc: SBGGR14}, {<<: *f, fourcc: SGBRG14}, {<<: *f, fourcc: SGRBG14}, {<<: *f, fourcc: SRGGB14},
          {<<: *f, fourcc: SBGGR14P}, {<<: *f, fourcc: SGBRG14P}, {<<: *f, fourcc: SGRBG14P},
          {<<: *f, fourcc: SRGGB14P}, {<<: *f, fourcc: SBGGR16}, {<<: *f, fourcc: SGBRG16}, {<<: *f, fourcc: SGRBG16},
          {<<: *f, fourcc: SRGGB16}, {<<: *f, fourcc: HSV24}, {<<: *f, fourcc: HSV32}, {<<: *f, fourcc: MJPEG},
          {<<: *f, fourcc: JPEG}, {<<: *f, fourcc: DV}, {<<: *f, fourcc: MPEG}, {<<: *f, fourcc: H264},
          {<<: *f, fourcc: H264_NO_SC}, {<<: *f, fourcc: H264_MVC}, {<<: *f, fourcc: H263}, {<<: *f, fourcc: MPEG1},
          {<<: *f, fourcc: MPEG2}, {<<: *f, fourcc: MPEG2_SLICE}, {<<: *f, fourcc: MPEG4}, {<<: *f, fourcc: XVID},
          {<<: *f, fourcc: VC1_ANNEX_G}, {<<: *f, fourcc: VC1_ANNEX_L}, {<<: *f, fourcc: VP8},
          {<<: *f, fourcc: VP8_FRAME}, {<<: *f, fourcc: VP9}, {<<: *f, fourcc: VP9_FRAME}, {<<: *f, fourcc: HEVC},
          {<<: *f, fourcc: FWHT}, {<<: *f, fourcc: FWHT_STATELESS}, {<<: *f, fourcc: H264_SLICE},
          {<<: *f, fourcc: HEVC_SLICE}, {<<: *f, fourcc: AV1_FRAME}, {<<: *f, fourcc: SPK}, {<<: *f, fourcc: RV30},
          {<<: *f, fourcc: RV40}, {<<: *f, fourcc: CPIA1}, {<<: *f, fourcc: WNVA}, {<<: *f, fourcc: SN9C10X},
          {<<: *f, fourcc: SN9C20X_I420}, {<<: *f, fourcc: PWC1}, {<<: *f, fourcc: PWC2}, {<<: *f, fourcc: ET61X251},
          {<<: *f, fourcc: SPCA501}, {<<: *f, fourcc: SPCA505}, {<<: *f, fourcc: SPCA508}, {<<: *f, fourcc: SPCA561},
          {<<: *f, fourcc: PAC207}, {<<: *f, fourcc: MR97310A}, {<<: *f, fourcc: JL2005BCD},
          {<<: *f, fourcc: SN9C2028}, {<<: *f, fourcc: SQ905C}, {<<: *f, fourcc: PJPG}, {<<: *f, fourcc: OV511},
          {<<: *f, fourcc: OV518}, {<<: *f, fourcc: STV0680}, {<<: *f, fourcc: TM6000}, {<<: *f, fourcc: CIT_YYVYUY},
          {<<: *f, fourcc: KONICA420}, {<<: *f, fourcc: JPGL}, {<<: *f, fourcc: SE401},
          {<<: *f, fourcc: S5C_UYVY_JPG}, {<<: *f, fourcc: Y8I}, {<<: *f, fourcc: Y12I}, {<<: *f, fourcc: Z16},
          {<<: *f, fourcc: MT21C}, {<<: *f, fourcc: MM21}, {<<: *f, fourcc: MT2110T}, {<<: *f, fourcc: MT2110R},
          {<<: *f, fourcc: INZI}, {<<: *f, fourcc: CNF4}, {<<: *f, fourcc: HI240}, {<<: *f, fourcc: QC08C},
          {<<: *f, fourcc: QC10C}, {<<: *f, fourcc: AJPG}, {<<: *f, fourcc: HEXTILE}, {<<: *f, fourcc: IPU3_SBGGR10},
          {<<: *f, fourcc: IPU3_SGBRG10}, {<<: *f, fourcc: IPU3_SGRBG10}, {<<: *f, fourcc: IPU3_SRGGB10},
          {<<: *f, fourcc: PISP_COMP1_RGGB}, {<<: *f, fourcc: PISP_COMP1_GRBG}, {<<: *f, fourcc: PISP_COMP1_GBRG},
          {<<: *f, fourcc: PISP_COMP1_BGGR}, {<<: *f, fourcc: PISP_COMP1_MONO}, {<<: *f, fourcc: PISP_COMP2_RGGB},
          {<<: *f, fourcc: PISP_COMP2_GRBG}, {<<: *f, fourcc: PISP_COMP2_GBRG}, {<<: *f, fourcc: PISP_COMP2_BGGR},
          {<<: *f, fourcc: PISP_COMP2_MONO}, {<<: *f, fourcc: SDR_FMT_CU8}, {<<: *f, fourcc: SDR_FMT_CU16LE},
          {<<: *f, fourcc: SDR_FMT_CS8}, {<<: *f, fourcc: SDR_FMT_CS14LE}, {<<: *f, fourcc: SDR_FMT_RU12LE},
          {<<: *f, fourcc: SDR_FMT_PCU16BE}, {<<: *f, fourcc: SDR_FMT_PCU18BE}, {<<: *f, fourcc: SDR_FMT_PCU20BE},
          {<<: *f, fourcc: TCH_FMT_DELTA_TD16}, {<<: *f, fourcc: TCH_FMT_DELTA_TD08}, {<<: *f, fourcc: TCH_FMT_TU16},
          {<<: *f, fourcc: TCH_FMT_TU08}, {<<: *f, fourcc: META_FMT_VSP1_HGO}, {<<: *f, fourcc: META_FMT_VSP1_HGT},
          {<<: *f, fourcc: META_FMT_UVC}, {<<: *f, fourcc: META_FMT_D4XX}, {<<: *f, fourcc: META_FMT_VIVID},
          {<<: *f, fourcc: META_FMT_RK_ISP1_PARAMS}, {<<: *f, fourcc: META_FMT_RK_ISP1_STAT_3A},
          {<<: *f, fourcc: META_FMT_RK_ISP1_EXT_PARAMS}, {<<: *f, fourcc: META_FMT_RPI_BE_CFG},
          {<<: *f, fourcc: META_FMT_GENERIC_8}, {<<: *f, fourcc: META_FMT_GENERIC_CSI2_10},
          {<<: *f, fourcc: META_FMT_GENERIC_CSI2_12}, {<<: *f, fourcc: META_FMT_GENERIC_CSI2_14},
          {<<: *f, fourcc: META_FMT_GENERIC_CSI2_16}, {<<: *f, fourcc: META_FMT_GENERIC_CSI2_20},
          {<<: *f, fourcc: META_FMT_GENERIC_CSI2_24}, {<<: *f, fourcc: GRAY}, {<<: *f, fourcc: GRAY8},
          {<<: *f, fourcc: Y8}, {<<: *f, fourcc: YUY2}, {<<: *f, fourcc: I420}, {<<: *f, fourcc: YUV420P},
          {<<: *f, fourcc: SUNXI_TILED_NV12}, {<<: *f, field: any}, {<<: *f, field: none}, {<<: *f, field: top},
          {<<: *f, field: bottom}, {<<: *f, field: interlaced}, {<<: *f, field: seq_tb}, {<<: *f, field: seq_bt},
          {<<: *f, field: alternate}, {<<: *f, field: interlaced_tb}, {<<: *f, field: interlaced_bt},
          {<<: *f, colorspace: default}, {<<: *f, colorspace: smpte170m}, {<<: *f, colorspace: smpte240m},
          {<<: *f, colorspace: rec709}, {<<: *f, colorspace: bt878}, {<<: *f, colorspace: 470_system_m},
          {<<: *f, colorspace: 470_system_bg}, {<<: *f, colorspace: jpeg}, {<<: *f, colorspace: srgb},
          {<<: *f, colorspace: oprgb}, {<<: *f, colorspace: bt2020}, {<<: *f, colorspace: raw},
          {<<: *f, colorspace: dci_p3}, {<<: *f, xfer_func: default}, {<<: *f, xfer_func: 709},
          {<<: *f, xfer_func: srgb}, {<<: *f, xfer_func: oprgb}, {<<: *f, xfer_func: smpte240m},
          {<<: *f, xfer_func: none}, {<<: *f, xfer_func: dci_p3}, {<<: *f, xfer_func: smpte2084},
          {<<: *f, ycbcr_enc: default}, {<<: *f, ycbcr_enc: 601}, {<<: *f, ycbcr_enc: 709},
          {<<: *f, ycbcr_enc: xv601}, {<<: *f, ycbcr_enc: xv709}, {<<: *f, ycbcr_enc: sycc},
          {<<: *f, ycbcr_enc: bt2020}, {<<: *f, ycbcr_enc: bt2020_const_lum}, {<<: *f, ycbcr_enc: smpte240m},
          {<<: *f, quantization: default}, {<<: *f, quantization: full_range}, {<<: *f, quantization: lim_range},
          {<<: *f, flags: compressed}, {<<: *f, flags: emulated}, {<<: *f, flags: continuous_bytestream},
          {<<: *f, flags: dyn_resolution}, {<<: *f, flags: enc_cap_frame_interval}, {<<: *f, flags: csc_colorspace},
          {<<: *f, flags: csc_xfer_func}, {<<: *f, flags: csc_ycbcr_enc}, {<<: *f, flags: csc_hsv_enc},
          {<<: *f, flags: csc_quantization}, {<<: *f, flags: meta_line_based}
        ]
    controls:
      brightness:
      contrast:
      saturation:
      hue:
      volume:
      balance:
      bass:
      treble:
      mute:
      loudness:
      black_level:
      white_balance_automatic:
      do_white_balance:
      red_balance:
      blue_balance:
      gamma:
      exposure:
      gain_automatic:
      gain:
      horizontal_flip:
      vertical_flip:
      power_line_frequency: {menu: [1]}
      hue_automatic:
      white_balance_temperature:
      sharpness:
      backlight_compensation:
      chroma_agc:
      color_killer:
      color_effects: {menu: [1]}
      brightness_automatic:
      band_stop_filter:
      rotate:
      background_color:
      chroma_gain:
      illuminator_1:
      illuminator_2:
      min_number_of_capture_buffers:
      min_number_of_output_buffers:
      alpha_component:
      color_effects_cbcr:
      color_effects_rgb:
      auto_exposure: {menu: [1]}
      exposure_time_absolute:
      exposure_dynamic_framerate:
      pan_relative:
      tilt_relative:
      pan_reset:
      tilt_reset:
      pan_absolute:
      tilt_absolute:
      focus_absolute:
      focus_relative:
      focus_automatic_continuous:
      zoom_absolute:
      zoom_relative:
      zoom_continuous:
      privacy:
      iris_absolute:
      iris_relative:
      auto_exposure_bias: {menu: [1]}
      white_balance_auto_preset: {menu: [1]}
      wide_dynamic_range:
      image_stabilization:
      iso_sensitivity: {menu: [1]}
      iso_sensitivity_auto: {menu: [1]}
      exposure_metering_mode: {menu: [1]}
      scene_mode: {menu: [1]}
      3a_lock:
      auto_focus_start:
      auto_focus_stop:
      auto_focus_status:
      auto_focus_range: {menu: [1]}
      pan_speed:
      tilt_speed:
      camera_orientation: {menu: [1]}
      camera_sensor_rotation:
      hdr_sensor_mode: {menu: [1]}
      led_mode: {menu: [1]}
      strobe_source: {menu: [1]}
      strobe:
      stop_strobe:
      strobe_status:
      strobe_timeout:
      intensity_flash_mode:
      intensity_torch_mode:
      intensity_indicator:
      faults:
      charge:
      ready_to_strobe:
      chroma_subsampling: {menu: [1]}
      restart_interval:
      compression_quality:
      active_markers:
      vertical_blanking:
      horizontal_blanking:
      analogue_gain:
      red_pixel_value:
      green_red_pixel_value:
      blue_pixel_value:
      green_blue_pixel_value:
      notify_gains:
      link_frequency: {menu: [1]}
      pixel_rate:
      test_pattern: {menu: [1]}
      deinterlacing_mode: {menu: [1]}
      digital_gain:
      hotplug_present:
      rxsense_present:
      edid_present:
      transmit_mode: {menu: [1]}
      tx_rgb_quantization_range: {menu: [1]}
      tx_it_content_type: {menu: [1]}
      power_present:
      rx_rgb_quantization_range: {menu: [1]}
      rx_it_content_type: {menu: [1]}
      motion_detection_mode: {menu: [1]}
      md_global_threshold:
      flagged:
        id: 0x00981900
        flags: [
          disabled, grabbed, read_only, update, inactive, slider, write_only, volatile, has_payload, execute_on_write,
          modify_layout
        ]
  output:
    type: output
    outputs:
      - name: Composite
        analogue: {supported: PAL, default: PAL}
        crop: true
        default: {fourcc: YUYV}
        formats: [{fourcc: UYVY}, {fourcc: YUYV}]
  codes:
    type: subdev
    pads:
      - direction: source
        formats: [
          &s {code: FIXED, sizes: [64x64]},
          {<<: *s, field: none, colorspace: srgb, xfer_func: srgb, ycbcr_enc: 601, quantization: lim_range},
          {<<: *s, code: RGB444_2X8_PADHI_BE}, {<<: *s, code: RGB444_2X8_PADHI_LE},
          {<<: *s, code: RGB555_2X8_PADHI_BE}, {<<: *s, code: RGB555_2X8_PADHI_LE}, {<<: *s, code: BGR565_2X8_BE},
          {<<: *s, code: BGR565_2X8_LE}, {<<: *s, code: RGB565_2X8_BE}, {<<: *s, code: RGB565_2X8_LE},
          {<<: *s, code: RGB666_1X18}, {<<: *s, code: RGB888_1X24}, {<<: *s, code: RGB888_2X12_BE},
          {<<: *s, code: RGB888_2X12_LE}, {<<: *s, code: ARGB8888_1X32}, {<<: *s, code: RBG888_1X24},
          {<<: *s, code: RGB888_1X32_PADHI}, {<<: *s, code: RGB666_1X7X3_SPWG}, {<<: *s, code: RGB888_1X7X4_SPWG},
          {<<: *s, code: RGB888_1X7X4_JEIDA}, {<<: *s, code: BGR888_1X24}, {<<: *s, code: GBR888_1X24},
          {<<: *s, code: RGB666_1X24_CPADHI}, {<<: *s, code: RGB444_1X12}, {<<: *s, code: RGB565_1X16},
          {<<: *s, code: RGB101010_1X30}, {<<: *s, code: RGB121212_1X36}, {<<: *s, code: RGB161616_1X48},
          {<<: *s, code: BGR888_3X8}, {<<: *s, code: RGB888_3X8}, {<<: *s, code: RGB888_3X8_DELTA},
          {<<: *s, code: RGB666_1X30_CPADLO}, {<<: *s, code: RGB888_1X30_CPADLO}, {<<: *s, code: RGB666_1X36_CPADLO},
          {<<: *s, code: RGB888_1X36_CPADLO}, {<<: *s, code: RGB565_1X24_CPADHI}, {<<: *s, code: BGR666_1X18},
          {<<: *s, code: BGR666_1X24_CPADHI}, {<<: *s, code: RGB666_2X9_BE}, {<<: *s, code: Y8_1X8},
          {<<: *s, code: UYVY8_1_5X8}, {<<: *s, code: VYUY8_1_5X8}, {<<: *s, code: YUYV8_1_5X8},
          {<<: *s, code: YVYU8_1_5X8}, {<<: *s, code: UYVY8_2X8}, {<<: *s, code: VYUY8_2X8},
          {<<: *s, code: YUYV8_2X8}, {<<: *s, code: YVYU8_2X8}, {<<: *s, code: Y10_1X10}, {<<: *s, code: YUYV10_2X10},
          {<<: *s, code: YVYU10_2X10}, {<<: *s, code: YUYV10_1X20}, {<<: *s, code: YVYU10_1X20},
          {<<: *s, code: UYVY8_1X16}, {<<: *s, code: VYUY8_1X16}, {<<: *s, code: YUYV8_1X16},
          {<<: *s, code: YVYU8_1X16}, {<<: *s, code: Y12_1X12}, {<<: *s, code: YDYUYDYV8_1X16},
          {<<: *s, code: UV8_1X8}, {<<: *s, code: YUV10_1X30}, {<<: *s, code: AYUV8_1X32},
          {<<: *s, code: UYVY10_2X10}, {<<: *s, code: VYUY10_2X10}, {<<: *s, code: UYVY10_1X20},
          {<<: *s, code: VYUY10_1X20}, {<<: *s, code: UYVY12_2X12}, {<<: *s, code: VYUY12_2X12},
          {<<: *s, code: YUYV12_2X12}, {<<: *s, code: YVYU12_2X12}, {<<: *s, code: UYVY12_1X24},
          {<<: *s, code: VYUY12_1X24}, {<<: *s, code: YUYV12_1X24}, {<<: *s, code: YVYU12_1X24},
          {<<: *s, code: VUY8_1X24}, {<<: *s, code: YUV8_1X24}, {<<: *s, code: UYYVYY8_0_5X24},
          {<<: *s, code: UYYVYY10_0_5X30}, {<<: *s, code: UYYVYY12_0_5X36}, {<<: *s, code: YUV12_1X36},
          {<<: *s, code: YUV16_1X48}, {<<: *s, code: UYYVYY16_0_5X48}, {<<: *s, code: Y10_2X8_PADHI_LE},
          {<<: *s, code: Y14_1X14}, {<<: *s, code: Y16_1X16}, {<<: *s, code: SBGGR8_1X8}, {<<: *s, code: SGRBG8_1X8},
          {<<: *s, code: SBGGR10_2X8_PADHI_BE}, {<<: *s, code: SBGGR10_2X8_PADHI_LE},
          {<<: *s, code: SBGGR10_2X8_PADLO_BE}, {<<: *s, code: SBGGR10_2X8_PADLO_LE}, {<<: *s, code: SBGGR10_1X10},
          {<<: *s, code: SBGGR12_1X12}, {<<: *s, code: SGRBG10_DPCM8_1X8}, {<<: *s, code: SGRBG10_1X10},
          {<<: *s, code: SBGGR10_DPCM8_1X8}, {<<: *s, code: SGBRG10_DPCM8_1X8}, {<<: *s, code: SRGGB10_DPCM8_1X8},
          {<<: *s, code: SGBRG10_1X10}, {<<: *s, code: SRGGB10_1X10}, {<<: *s, code: SGBRG12_1X12},
          {<<: *s, code: SGRBG12_1X12}, {<<: *s, code: SRGGB12_1X12}, {<<: *s, code: SGBRG8_1X8},
          {<<: *s, code: SRGGB8_1X8}, {<<: *s, code: SBGGR10_ALAW8_1X8}, {<<: *s, code: SGBRG10_ALAW8_1X8},
          {<<: *s, code: SGRBG10_ALAW8_1X8}, {<<: *s, code: SRGGB10_ALAW8_1X8}, {<<: *s, code: SBGGR14_1X14},
          {<<: *s, code: SGBRG14_1X14}, {<<: *s, code: SGRBG14_1X14}, {<<: *s, code: SRGGB14_1X14},
          {<<: *s, code: SBGGR16_1X16}, {<<: *s, code: SGBRG16_1X16}, {<<: *s, code: SGRBG16_1X16},
          {<<: *s, code: SRGGB16_1X16}, {<<: *s, code: JPEG_1X8}, {<<: *s, code: S5C_UYVY_JPEG_1X8},
          {<<: *s, code: AHSV8888_1X32}, {<<: *s, code: METADATA_FIXED}, {<<: *s, code: META_8},
          {<<: *s, code: META_10}, {<<: *s, code: META_12}, {<<: *s, code: META_14}, {<<: *s, code: META_16},
          {<<: *s, code: META_20}, {<<: *s, code: META_24}
        ]
  unknown: {type: subdev, devnode: false, function: unknown}
  v4l2_subdev_unknown: {type: subdev, devnode: false, function: v4l2_subdev_unknown}
  io_v4l: {type: subdev, devnode: false, function: io_v4l}
  cam_sensor: {type: subdev, devnode: false, function: cam_sensor}
  flash: {type: subdev, devnode: false, function: flash}
  lens: {type: subdev, devnode: false, function: lens}
  tuner: {type: subdev, devnode: false, function: tuner}
  if_vid_decoder: {type: subdev, devnode: false, function: if_vid_decoder}
  proc_video_composer: {type: subdev, devnode: false, function: proc_video_composer}
  proc_video_pixel_formatter: {type: subdev, devnode: false, function: proc_video_pixel_formatter}
  proc_video_pixel_enc_conv: {type: subdev, devnode: false, function: proc_video_pixel_enc_conv}
  proc_video_lut: {type: subdev, devnode: false, function: proc_video_lut}
  proc_video_scaler: {type: subdev, devnode: false, function: proc_video_scaler}
  proc_video_statistics: {type: subdev, devnode: false, function: proc_video_statistics}
  proc_video_encoder: {type: subdev, devnode: false, function: proc_video_encoder}
  proc_video_decoder: {type: subdev, devnode: false, function: proc_video_decoder}
  proc_video_isp: {type: subdev, devnode: false, function: proc_video_isp}
  vid_mux: {type: subdev, devnode: false, function: vid_mux}
  vid_if_bridge: {type: subdev, devnode: false, function: vid_if_bridge}
  atv_decoder: {type: subdev, devnode: false, function: atv_decoder}
  dv_decoder: {type: subdev, devnode: false, function: dv_decoder}
  dv_encoder: {type: subdev, devnode: false, function: dv_encoder}
