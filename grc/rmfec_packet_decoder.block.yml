# SPDX-License-Identifier: GPL-3.0-or-later
id: rmfec_packet_decoder
label: RM Packet Decoder
category: '[RM FEC]'
flags: [python]

parameters:
-   id: code
    label: Code
    dtype: raw
    default: rmfec_code_0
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
    make: rmfec.blocks.packet_decoder(${code}, max_bytes=${max_bytes}, list_size=${list_size}, **${options})

documentation: |-
    Turns a PDU of floats, where positive means 1, back into the bytes that the RM Packet Encoder took. The metadata is kept, and 'corrected' is added: the number of bits corrected.

    Code: the ID of an RM Code Definition, or a notation in quotes. Both ends need the same one.

    A PDU of the wrong type or size, or one that fails its CRC-32, is reported on the port 'dropped', with a reason.

    List Size and Decoder Options: as for the RM Decoder.

file_format: 1
