# SPDX-License-Identifier: GPL-3.0-or-later
id: rmfec_encoder
label: RM Encoder
category: '[RM FEC]/Coding'
flags: [python, cpp]

parameters:
-   id: code
    label: Code
    dtype: raw
    default: rmfec.blocks.DEFAULT_CODE
-   id: packed
    label: Packed Bits
    dtype: bool
    default: 'False'
    options: ['False', 'True']
    option_labels: ['No', 'Yes']
    hide: ${ 'none' if packed else 'part' }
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
-   id: code_tag
    label: Code Tag
    dtype: string
    default: rmfec_code
    hide: part

inputs:
-   domain: stream
    dtype: byte

outputs:
-   domain: stream
    dtype: byte

asserts:
- ${ dialog.makes('encoder_bb', code) }

templates:
    # generated: imports
    imports: |-
        <%
        block = id._param.parent_block
        try:
            from rmfec.blocks._dialog import attend
            attend(block)
        except ImportError as error:
            block.asserts = []
            block.add_error_message(f"GRC cannot load rmfec ({error}). Start GRC with: rmfec grc")
        %>import rmfec.blocks
    # end of generated
    make: >-
        rmfec.blocks.encoder_bb(${code}, packed=${packed},
        frame_tag=${frame_tag}, length_tag=${length_tag}, code_tag=${code_tag})
    callbacks:
    - 'rmfec.blocks.try_change(self.alias(), lambda: self.${id}.set_code(${code}))'
    - <% from rmfec.blocks._grc import fixed_fields %>${fixed_fields(id)}

cpp_templates:
    includes: ['#include <rmfec/blocks/coding.h>']
    declarations: std::shared_ptr<rmfec::blocks::CodingBlock> ${id};
    make: |-
        <% from rmfec.blocks._grc import cpp, cpp_code %>\
        this->${id} = rmfec::blocks::make_encoder(
            ${cpp_code(code)}, {${cpp(packed, frame_tag, length_tag, code_tag)}});
    callbacks:
    - |-
        <% from rmfec.blocks._grc import cpp_code %>set_code(${cpp_code(code)})
    packages: [rmfec COMPONENTS blocks]
    link: ['rmfec::blocks']

documentation: |-
    Encodes each k message bits into n code bits. Zeros fill a partial message.

    Code: the ID of an RM Code Variable, or a notation in quotes.

    Packed Bits: both streams have 8 bits to a byte, most significant first, as a File Source gives them. Otherwise a byte is one bit, and any byte other than 0 is a 1.

    Frame Tag: an item with this tag starts a message.

    Length Tag: this tag starts a packet. Zeros fill the packet to whole messages, and the tag gets the new length.

    Code Tag: the code can change while the flowgraph runs. The first new word gets this tag, which the interleavers, the decoder and the counter follow.

file_format: 1
