id: isac_shaped_mapper
label: Shaped Mapper
category: '[ISAC]/Mapping'
flags: [python]

parameters:
-   id: constellation
    label: Constellation
    dtype: raw
    default: "'gpas64'"
-   id: input
    label: Input
    dtype: enum
    options: ["'bits'", "'labels'"]
    option_labels: [Bits, Labels]

inputs:
-   domain: stream
    dtype: byte

outputs:
-   domain: stream
    dtype: complex

asserts:
- ${ isinstance(constellation, str) or hasattr(constellation, 'points') }

templates:
    imports: from gnuradio.isac import mapping as isac_mapping
    make: isac_mapping.shaped_mapper(${constellation}, ${input})
    callbacks:
    - set_constellation(${constellation})

documentation: |-
    Maps bytes to the points of a constellation. The output has unit mean power if the labels follow the constellation's probabilities; a distribution matcher or a PAS encoder makes them do so.

    Constellation: the id of a Shaped Constellation or a Constellation Object, or a built-in name or a file in quotes. While running, it can change to another of the same size.
    Input: one bit in each byte, most significant first; or one label of up to 8 bits in each byte. Higher bits are ignored.

file_format: 1
