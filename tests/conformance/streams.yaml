# Two boards of routed sub-devices, as a module made for the purpose gave them to Linux 6.12:
#
#   sensor a:0 -> 0:mux:2 -> 0:bridge:1 -> video0        v4l-subdev0 to 4
#   sensor b:0 -> 1:mux        bridge:2    0:fixed:1
#
# The second has read-only nodes: video1, and v4l-subdev5 to 9. Here both are one device, so that it can be extended.
version: 1
driver: refstreams
card: refstreams
nodes:
  sensor_a: &sensor
    type: subdev
    name: sensor a
    lacks: &lacks [SUBDEV_ENUM_FRAME_INTERVAL]
    pads:
      - direction: source
        formats: &formats
          - {code: UYVY8_1X16, sizes: [{size: {min: 16x16, max: 4096x4096}}]}
        fps: &rates {min: 1, max: 1000}
        crop: zoom
        default: &default {size: 640x480, fps: 30}
  sensor_b: {<<: *sensor, name: sensor b}
  mux: &mux
    type: subdev
    name: mux
    lacks: *lacks
    routes: [0/0 -> 2/0, 1/0 -> 2/1]
    pads:
      - &sink {direction: sink, formats: *formats, fps: *rates, crop: zoom, default: *default}
      - *sink
      - &source {direction: source, formats: [UYVY8_1X16], fps: *rates, crop: zoom, default: {fps: 30}}
  bridge: &bridge
    type: subdev
    name: bridge
    lacks: *lacks
    routes: [0/0 -> 1/0]
    pads: [*sink, *source, *source]
  fixed: &fixed
    type: subdev
    name: fixed
    lacks: *lacks
    routes: [0/0 -> 1/0]
    routing: [fixed]
    pads: [*sink, *source]
  capture: &capture
    type: capture
    name: capture
    media_controller: true
    io: [mmap]
    inputs: [{name: Camera, formats: [{fourcc: UYVY, sizes: [{size: {min: 16x16, max: 4096x4096, default: 640x480}}]}]}]

  ro_sensor_a: {<<: *sensor, name: ro sensor a, read_only: true}
  ro_sensor_b: {<<: *sensor, name: ro sensor b, read_only: true}
  ro_mux: {<<: *mux, name: ro mux, read_only: true}
  ro_bridge: {<<: *bridge, name: ro bridge, read_only: true}
  ro_fixed: {<<: *fixed, name: ro fixed, read_only: true}
  ro_capture: {<<: *capture, name: ro capture}

links:
  - {from: sensor_a, to: "mux:0"}
  - {from: sensor_b, to: "mux:1"}
  - {from: "mux:2", to: bridge}
  - {from: "bridge:1", to: capture}
  - {from: ro_sensor_a, to: "ro_mux:0"}
  - {from: ro_sensor_b, to: "ro_mux:1"}
  - {from: "ro_mux:2", to: ro_bridge}
  - {from: "ro_bridge:1", to: ro_capture}
