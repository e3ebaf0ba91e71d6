# Format 0 was UYVY. This still loads, with another meaning.
version: 1
extends: tc358743-pi4
nodes:
  capture: {inputs: {0: {formats: {0: {align_bytes: 4096}}}}}
