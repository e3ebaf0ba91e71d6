# Facts: those of imx219, with unicam as the overlay's `media-controller=0` leaves it. Checked against the source alone.
version: 1
description: Sony IMX219 on a Raspberry Pi without the media controller, where the video node sets the sensor
extends: imx219

nodes:
  capture:
    media_controller: false
    events: [source_change, ctrl, frame_sync]
    inputs:
      - name: Camera 0
        source: sensor
        formats:
          - {fourcc: pRAA, align_bytes: 32}
          - {fourcc: RG10, align_bytes: 32}
          - {fourcc: RGGB, align_bytes: 32}
        crop: fixed

  sensor:
    read_only: true

links: []
