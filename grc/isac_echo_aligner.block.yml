id: isac_echo_aligner
label: USRP Echo Aligner
category: '[ISAC]/Radio'
flags: [python]

parameters:
- id: profile
  label: Profile
  dtype: raw
  default: "'gpas'"
- id: history
  label: History (samples)
  dtype: int
  default: '12000000'
  hide: part

inputs:
- {label: sent, domain: stream, dtype: complex}
- {label: heard, domain: stream, dtype: complex}

outputs:
- {label: reference, domain: stream, dtype: complex}
- {label: echo, domain: stream, dtype: complex}

asserts:
- ${ 1024 <= history <= 2**28 }

templates:
  imports: from gnuradio import isac
  make: isac.echo_aligner(${profile}, history=${history})

documentation: |-
  Pairs the samples that go to a USRP Sink with those from a USRP Source by the source's rx_time tags, for the two inputs of a radar. Samples lost in an overflow become zeros in both outputs, so range and time hold.

  The source and the sink must start together. In a Python Snippet for "Main - After Init", call isac.start_together(self.source, self.sink, self.aligner) with the three blocks' ids.

  History: how many sent samples are kept, at 8 bytes each. The transmitter never waits for the radar; an echo that comes later than this counts as lost.

file_format: 1
