# SPDX-License-Identifier: GPL-3.0-or-later
id: rmfec_encoder
label: RM Encoder
category: '[RM FEC]'
flags: [python]

parameters:
-   id: code
    label: Code
    dtype: raw
    default: rmfec_code_0
-   id: packed
    label: Packed Bits
    dtype: bool
    default: 'False'
    options: ['False', 'True']
    option_labels: ['No', 'Yes']
    hide: ${ 'none' if packed else 'part' }
-   id: pad
    label: Pad Last Frame
    dtype: bool
    default: 'False'
    options: ['False', 'True']
    option_labels: ['No', 'Yes']
    hide: ${ 'none' if pad else 'part' }
-   id: frame_tag
    label: Frame Tag
    dtype: string
    default: frame_start
    hide: part
-   id: length_tag
    label: Length Tag
    dtype: string
    default: packet_len
    hide: part

inputs:
-   domain: stream
    dtype: byte

outputs:
-   domain: stream
    dtype: byte

asserts:
- ${ rmfec.Code(code).n > 0 }

templates:
    imports: import rmfec.blocks
    make: >-
        rmfec.blocks.encoder_bb(${code}, packed=${packed}, pad=${pad},
        frame_tag=${frame_tag}, length_tag=${length_tag})

documentation: |-
    Encodes each k message bits into n code bits.

    Code: the ID of an RM Code Definition, or a notation in quotes.

    Packed Bits: both streams have 8 bits to a byte, most significant first, as a File Source gives them. Otherwise a byte is one bit, and any byte other than 0 is a 1.

    Pad Last Frame: fill a partial message with zeros. Otherwise it is dropped, with a warning.

    Frame Tag: an item with this tag starts a message.

    Length Tag: this tag starts a packet. Zeros fill the packet to whole messages, and the tag gets the new length.

file_format: 1
