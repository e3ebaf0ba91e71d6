# As much of vivid as the tests look at. test_other_devices.py has the module's parameters.
version: 1
media: true
nodes:
  capture:
    type: capture
    inputs:
      - name: Camera
        formats: [{fourcc: YUYV, sizes: [{size: 320x180, fps: [30]}]}]
    controls:
      brightness: {min: 0, max: 255, default: 128}
      contrast: {min: 0, max: 255, default: 128}
      gain: {min: 0, max: 255, default: 100, flags: [inactive, volatile]}
      button: {id: 0x0098f900, name: Button, type: button}
      string: {id: 0x0098f905, name: String, type: string, min: 2, max: 4}
      pair: {id: 0x0098f90f, name: S32 2 Element Array, min: -10, max: 10, default: 2, dims: [2]}
  output:
    type: output
    outputs:
      - name: HDMI
        formats: [{fourcc: YUYV}]
        dv_timings: {default: 1280x720p60}
