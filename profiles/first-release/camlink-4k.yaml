# As first released, for `v4l2-mock migrate`. It is never edited.
version: 1
description: Elgato Cam Link 4K, which offers only its source's mode and lists NV12 twice
driver: uvcvideo
card: "Cam Link 4K: Cam Link 4K"
bus_info: usb-0000:03:00.0-1
driver_version: 6.14.11
media: true

nodes:
  capture:
    type: capture
    name: "Cam Link 4K: Cam Link 4K"
    io: [mmap, userptr, dmabuf]
    inputs:
      - name: Input 1
        formats:
          - {fourcc: NV12, sizes: &mode [{size: 3840x2160, fps: [30]}]}
          - {fourcc: NV12, sizes: *mode}
          - {fourcc: YU12, sizes: *mode}
        crop: fixed

  metadata: {type: metadata, name: "Cam Link 4K: Cam Link 4K"}
