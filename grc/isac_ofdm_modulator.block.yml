id: isac_ofdm_modulator
label: ISAC OFDM Modulator
category: '[ISAC]/OFDM'
flags: [python]

parameters:
- id: profile
  label: Profile
  dtype: raw
  default: "'gpas'"

inputs:
- label: symbols
  dtype: complex

outputs:
- label: out
  dtype: complex

templates:
  imports: from gnuradio import isac
  make: isac.ofdm_modulator(${profile})

documentation: |-
  Puts each profile.layout.data_symbols data symbols of unit power into a frame with preamble, header and pilots. Random QPSK fills the last frame. The profile's scheme is not used.

file_format: 1
