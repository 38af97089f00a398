# SPDX-License-Identifier: GPL-3.0-or-later
id: rmfec_burst_rx
label: RM Burst Receiver
category: '[RM FEC]'
flags: [python]

parameters:
-   id: mode
    label: Mode
    dtype: enum
    default: format1
    options: [format1, format2, format2_code]
    option_labels: [Format 1, 'Format 2, any named mode', 'Format 2, also your code']
-   id: code
    label: Code
    # As a string, a code that is not used needs no definition.
    dtype: ${ 'raw' if mode != 'format2' else 'string' }
    default: rmfec_code_0
    hide: ${ 'none' if mode != 'format2' else 'all' }
-   id: sps
    label: Samples per Symbol
    dtype: real
    default: '4'
-   id: center
    label: Center (cycles/symbol)
    dtype: real
    default: '0'
    hide: ${ 'none' if center else 'part' }
-   id: max_offset
    label: Max Offset (cycles/symbol)
    dtype: real
    default: '0.05'
-   id: max_drift
    label: Max Drift (cycles/symbol^2)
    dtype: real
    default: '0'
    hide: ${ 'none' if max_drift else 'part' }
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
- ${ sps >= 2 }
- ${ abs(center) <= sps / 2 }
- ${ 0 <= max_offset <= sps / 2 }
- ${ 0 <= max_drift <= 0.002 }
- ${ 1 <= max_bytes <= 65535 }

templates:
    imports: import rmfec.blocks
    make: |-
        rmfec.blocks.burst_rx(${'None' if mode == 'format2' else code}, ${sps}, ${'' if mode == 'format1' else 'version=2, '}center=${center}, max_offset=${max_offset}, max_drift=${max_drift}, max_bytes=${max_bytes}, list_size=${list_size}, **${options})

documentation: |-
    Finds the bursts of the RM Burst Transmitter and gives their bytes. It needs no AGC, filter or synchroniser before it.

    Mode: in burst format 2 it hears all five named modes, and needs no code for them.

    Code: the ID of an RM Code Definition, or a notation in quotes. Both ends need the same one.

    Samples per Symbol: the sample rate over the symbol rate. It need not be a whole number, and a large one costs little.

    Center: how far the signal lies from the middle of the band, in Hz, over the symbol rate.

    Max Offset: the largest frequency error between the radios, in Hz, over the symbol rate. Above 0.05 the search takes longer in proportion.

    Max Drift: the fastest change of that error, in Hz a second, over the square of the symbol rate. A satellite needs it.

    The metadata has start (in samples), frequency_offset (in cycles a symbol), drift, phase, gain, esn0_db, clock_ppm, blanked (the share of samples taken for impulses), delay_spread (in symbols), corrected, fading, version and, in format 2, mode. Bursts that fail are reported on the port 'dropped', with a reason.

    List Size and Decoder Options: as for the RM Decoder.

file_format: 1
