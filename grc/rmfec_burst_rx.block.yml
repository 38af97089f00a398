# SPDX-License-Identifier: GPL-3.0-or-later
id: rmfec_burst_rx
label: RM Burst Receiver
category: '[RM FEC]'
flags: [python]

parameters:
-   id: code
    label: Code
    dtype: raw
    default: rmfec_code_0
-   id: sps
    label: Samples per Symbol
    dtype: int
    default: '4'
-   id: max_offset
    label: Max Offset (cycles/symbol)
    dtype: real
    default: '0.05'
# generated: list size
-   id: list_size
    label: List Size
    dtype: raw
    default: None
    options: [None, '1', '8', '32', '256']
    option_labels: [Automatic, '1', '8', '32', '256']
# end of generated
-   id: options
    label: Decoder Options
    dtype: raw
    default: '{}'
    hide: ${ 'none' if options else 'part' }
-   id: max_bytes
    label: Max Bytes
    dtype: int
    default: '4096'
    hide: part

inputs:
-   domain: stream
    dtype: complex

outputs:
-   domain: message
    id: out
    optional: true
-   domain: message
    id: dropped
    optional: true

asserts:
- ${ 2 <= sps <= 128 }
- ${ 0 <= max_offset <= 2 }
- ${ 1 <= max_bytes <= 65535 }

templates:
    imports: import rmfec.blocks
    make: rmfec.blocks.burst_rx(${code}, ${sps}, max_offset=${max_offset}, max_bytes=${max_bytes}, list_size=${list_size}, **${options})

documentation: |-
    Finds the bursts of the RM Burst Transmitter and gives their bytes. It needs no AGC, filter or synchroniser before it.

    Code: the ID of an RM Code Definition, or a notation in quotes. Both ends need the same one.

    Max Offset: the largest frequency error between the radios, in Hz, over the symbol rate. Above 0.05 the search takes longer in proportion.

    The metadata has start (in samples), frequency_offset (in cycles a symbol), phase, gain, esn0_db, clock_ppm and corrected. Bursts that fail are reported on the port 'dropped', with a reason.

    List Size and Decoder Options: as for the RM Decoder.

file_format: 1
