# Facts: the answers of v4l2loopback 0.15.0 on Linux 6.12, with its default parameters.
# Its `video_nr` is the node's `number`, and its `card_label` is `card`.
version: 1
description: A v4l2loopback device, whose reader gets the format and the frames of its writer
driver: v4l2 loopback

nodes:
  loopback:
    type: loopback
    exclusive_caps: false
    max_buffers: 2
    controls:
      keep_format: {id: 0x0098f900, name: keep_format, type: boolean}
      sustain_framerate: {id: 0x0098f901, name: sustain_framerate, type: boolean}
      timeout: {id: 0x0098f902, name: timeout, type: integer, min: 0, max: 100000}  # in milliseconds
      timeout_image_io: {id: 0x0098f903, name: timeout_image_io, type: button}  # which does nothing here
