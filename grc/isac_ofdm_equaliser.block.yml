id: isac_ofdm_equaliser
label: ISAC OFDM Equaliser
category: '[ISAC]/OFDM'
flags: [python]

parameters:
- id: profile
  label: Profile
  dtype: raw
  default: "'gpas'"

inputs:
- label: rows
  dtype: complex
  vlen: ${ isac.Profile.load(profile).grid.subcarriers }

outputs:
- label: symbols
  dtype: complex
- label: noise_var
  dtype: float
  optional: true
- domain: message
  id: channel
  optional: true

templates:
  imports: from gnuradio import isac
  make: isac.ofdm_equaliser(${profile})

documentation: |-
  Takes the ISAC Burst Synchroniser's vectors. Estimates channel and noise from the preamble, tracks phase and clock drift on the pilots, and gives the equalised data symbols with the noise variance of each, as the LLR Demapper takes them.

  channel: a PDU per frame with the gain of each subcarrier.

file_format: 1
