id: isac_burst_synchroniser
label: ISAC Burst Synchroniser
category: '[ISAC]/OFDM'
flags: [python]

parameters:
- id: profile
  label: Profile
  dtype: raw
  default: "'gpas'"

inputs:
- label: in
  dtype: complex

outputs:
- label: rows
  dtype: complex
  vlen: ${ isac.Profile.load(profile).grid.subcarriers }

templates:
  imports: from gnuradio import isac
  make: isac.burst_synchroniser(${profile})

documentation: |-
  Finds frames, removes DC and the carrier offset, and gives each symbol's used subcarriers as a vector. A frame's first vector has the tags frame_start (its first sample's number) and cfo_hz.

file_format: 1
