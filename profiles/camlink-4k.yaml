# Facts: owners' public v4l2-ctl output, of the two nodes and of the formats with a 4K source, and the names that
# their scripts use in /dev/v4l/by-id.
# Assumed: the product ID, of which there are several, the serial number, the input's name, and no controls.
# It lists only its source's mode, so extend it for another.
# It answers as Linux 6.12's uvcvideo does, which was checked with uvc-webcam, and not with this hardware.
version: 1
description: Elgato Cam Link 4K, which offers only its source's mode and lists NV12 twice
driver: uvcvideo
card: &card "Cam Link 4K: Cam Link 4K"
bus_info: usb-0000:03:00.0-1
driver_version: 6.14.11
usb:
  vendor: 0x0fd9
  product: 0x0066
  revision: 0x0000
  manufacturer: Elgato
  name: Cam Link 4K
  serial: "0000000001000"
  speed: 5000
media: true

nodes:
  capture:
    type: capture
    name: *card
    inputs:
      - name: Input 1
        formats:
          - {fourcc: NV12, sizes: &mode [{size: 3840x2160, fps: [30]}]}
          - {fourcc: NV12, sizes: *mode}
          - {fourcc: YU12, sizes: *mode}

  metadata: {type: metadata, name: *card}
