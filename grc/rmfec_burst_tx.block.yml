# SPDX-License-Identifier: GPL-3.0-or-later
id: rmfec_burst_tx
label: RM Burst Transmitter
category: '[RM FEC]'
flags: [python, cpp]

parameters:
-   id: mode
    label: Mode
    dtype: enum
    default: auto
    # generated: modes
    options:
    - auto
    - bpsk-1/8
    - bpsk-1/4
    - bpsk-1/2
    - qpsk-1/2
    - qpsk-3/4
    - bpsk
    - qpsk
    option_labels:
    - Default (bpsk-1/4, or bpsk with a code)
    - bpsk-1/8
    - bpsk-1/4
    - bpsk-1/2
    - qpsk-1/2
    - qpsk-3/4
    - bpsk with your code
    - qpsk with your code
    # end of generated
-   id: fading
    label: Profile
    dtype: enum
    default: 'False'
    options: ['False', 'True']
    option_labels: [Plain, Fading]
-   id: code
    label: Code
    # As a string, a code that is not used needs no definition.
    dtype: ${ 'raw' if '/' not in mode else 'string' }
    default: ''
    hide: ${ 'all' if '/' in mode else 'none' if code else 'part' }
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
-   id: check
    label: Settings
    dtype: >-
        ${ __import__('rmfec.blocks').blocks._grc.check(locals(),
        'burst_tx', None if '/' in mode else code, sps, center=center, max_bytes=max_bytes,
        mode=None if mode == 'auto' else mode, fading=fading == 'True') }
    hide: all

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

templates:
    imports: import rmfec.blocks
    make: |-
        rmfec.blocks.burst_tx(${'None' if '/' in mode or not code else code}, ${sps}, mode=${None if mode == 'auto' else repr(str(mode))}, fading=${fading}, center=${center}, fill=${fill}, length_tag=${length_tag}, max_bytes=${max_bytes})
    callbacks:
    - <% from rmfec.blocks._grc import fixed_fields %>${fixed_fields(id)}

cpp_templates:
    includes: ['#include <rmfec/blocks/packets.h>']
    declarations: std::shared_ptr<rmfec::blocks::PacketBlock> ${id};
    make: |-
        <% from rmfec.blocks._grc import cpp, cpp_code %>\
        this->${id} = [&] {
            rmfec::BurstOptions burst_;
            burst_.mode = "${'' if mode == 'auto' else mode}";
            burst_.sps = ${sps};
            burst_.center = ${center};
            burst_.max_bytes = ${max_bytes};
            burst_.fading = ${cpp(fading)};
            return rmfec::blocks::make_burst_tx(
                ${'' if '/' in mode or code() is None else cpp_code(code) + ', '}burst_, ${cpp(fill, length_tag)});
        }();
    packages: [rmfec COMPONENTS blocks]
    link: ['rmfec::blocks']

documentation: |-
    Turns a PDU of 1 to Max Bytes bytes, or a text as UTF-8, into a burst for the RM Burst Receiver. Its power is 0.25, no sample reaches 1, and it is 1.35 times the symbol rate wide.

    Mode: each later one is faster and needs a stronger signal. The receiver finds out the mode by itself. A PDU whose metadata has a mode is sent in that one.

    Profile: Fading is for HF, moving radios and pulses of interference. It has more pilots and spreads its header, so it needs 1 dB more on a steady channel, and more than that below 64 bytes. The receiver finds it out by itself.

    Code: leave it empty, and the mode fits a code to each packet. For a code of your own, give both ends the ID of an RM Code Definition, or a notation in quotes.

    Samples per Symbol: the sample rate over the symbol rate. It need not be a whole number.

    Center: how far the signal lies from the middle of the band, in Hz, over the symbol rate.

    Between Bursts: Nothing is for radios with a burst mode. Bursts then have the tags tx_sob and tx_eob for a UHD sink, and the Length Tag for a Soapy sink. Zeros makes an endless stream, for other radios and for simulations.

    The metadata tx_time, tx_freq and tx_command become tags on the first sample. What the block cannot send is logged, and reported on the port 'dropped'.

file_format: 1
