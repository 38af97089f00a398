# SPDX-License-Identifier: GPL-3.0-or-later
id: rmfec_packet_encoder
label: RM Packet Encoder
category: '[RM FEC]'
flags: [python]

parameters:
-   id: code
    label: Code
    dtype: raw
    default: rmfec_code_0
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
-   domain: message
    id: out
    optional: true
-   domain: message
    id: dropped
    optional: true

asserts:
- ${ 1 <= max_bytes <= 65535 }

templates:
    imports: import rmfec.blocks
    make: rmfec.blocks.packet_encoder(${code}, max_bytes=${max_bytes})

documentation: |-
    Turns a PDU of 1 to Max Bytes bytes into a PDU of code bits, one to a byte. It adds the length and a CRC-32, and fills as many codewords as that takes. The metadata is kept.

    Code: the ID of an RM Code Definition, or a notation in quotes. Both ends need the same one.

    Any other message is reported on the port 'dropped', with a reason.

file_format: 1
