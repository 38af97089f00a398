# SPDX-License-Identifier: GPL-3.0-or-later
id: rmfec_burst_tx
label: RM Burst Transmitter
category: '[RM FEC]'
flags: [python]

parameters:
-   id: mode
    label: Mode
    dtype: enum
    default: format1
    options: [format1, bpsk-1/8, bpsk-1/4, bpsk-1/2, qpsk-1/2, qpsk-3/4, bpsk, qpsk]
    option_labels: [Format 1, bpsk-1/8, bpsk-1/4, bpsk-1/2, qpsk-1/2, qpsk-3/4, bpsk with your code, qpsk with your code]
-   id: fading
    label: Profile
    dtype: enum
    default: 'False'
    options: ['False', 'True']
    option_labels: [Plain, Fading]
    hide: ${ 'all' if mode == 'format1' else 'none' }
-   id: code
    label: Code
    # As a string, a code that is not used needs no definition.
    dtype: ${ 'raw' if '/' not in mode else 'string' }
    default: rmfec_code_0
    hide: ${ 'none' if '/' not in mode else 'all' }
-   id: sps
    label: Samples per Symbol
    dtype: real
    default: '4'
-   id: center
    label: Center (cycles/symbol)
    dtype: real
    default: '0'
    hide: ${ 'none' if center else 'part' }
-   id: fill
    label: Between Bursts
    dtype: enum
    default: 'False'
    options: ['False', 'True']
    option_labels: [Nothing, Zeros]
-   id: length_tag
    label: Length Tag
    dtype: string
    default: packet_len
    hide: part
-   id: max_bytes
    label: Max Bytes
    dtype: int
    default: '4096'
    hide: part

inputs:
-   domain: message
    id: in
    optional: true

outputs:
-   domain: stream
    dtype: complex
-   domain: message
    id: dropped
    optional: true

asserts:
- ${ sps >= 2 }
- ${ abs(center) <= sps / 2 - 0.675 }
- ${ 1 <= max_bytes <= 65535 }

templates:
    imports: import rmfec.blocks
    make: |-
        rmfec.blocks.burst_tx(${'None' if '/' in mode else code}, ${sps}, ${'' if mode == 'format1' else f"version=2, mode='{mode}', fading={fading}, "}center=${center}, fill=${fill}, length_tag=${length_tag}, max_bytes=${max_bytes})

documentation: |-
    Turns a PDU of 1 to Max Bytes bytes into a burst for the RM Burst Receiver. Its power is 0.25, no sample reaches 1, and it is 1.35 times the symbol rate wide.

    Mode: all but the first are burst format 2. Start with bpsk-1/4. Each later one is faster and needs a stronger signal. The receiver finds out the mode by itself.

    Profile: Fading is for HF, moving radios and pulses of interference. It has more pilots and spreads its header, so it needs 1 dB more on a steady channel, and more than that below 64 bytes. The receiver finds it out by itself.

    Code: the ID of an RM Code Definition, or a notation in quotes. Both ends need the same one.

    Samples per Symbol: the sample rate over the symbol rate. It need not be a whole number.

    Center: how far the signal lies from the middle of the band, in Hz, over the symbol rate.

    Between Bursts: Nothing is for radios with a burst mode. Bursts then have the tags tx_sob and tx_eob for a UHD sink, and the Length Tag for a Soapy sink. Zeros makes an endless stream, for other radios and for simulations.

    The metadata tx_time, tx_freq and tx_command become tags on the first sample.

file_format: 1
