# SPDX-License-Identifier: GPL-3.0-or-later
id: rmfec_mapper
label: Constellation Mapper
category: '[RM FEC]/Modulation'
flags: [python, cpp]

parameters:
-   id: modulation
    label: Modulation
    dtype: enum
    default: qam16
    options: [bpsk, qpsk, psk8, qam16, qam64, other]
    option_labels: [BPSK, QPSK, 8-PSK, 16-QAM, 64-QAM, Constellation Object]
-   id: constellation
    label: Constellation
    dtype: ${ 'raw' if modulation == 'other' else 'string' }
    default: '[1, 1j, -1j, -1]'
    hide: ${ 'none' if modulation == 'other' else 'all' }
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

inputs:
-   domain: stream
    dtype: byte

outputs:
-   domain: stream
    dtype: complex

asserts:
- ${ dialog.makes('mapper_bc', constellation if modulation == 'other' else modulation) }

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
    make: |-
        rmfec.blocks.mapper_bc(
            ${constellation if modulation == 'other' else repr(str(modulation))},
            packed=${packed}, frame_tag=${frame_tag}, length_tag=${length_tag})
    callbacks:
    - <% from rmfec.blocks._grc import fixed_fields %>${fixed_fields(id)}

cpp_templates:
    includes: ['#include <rmfec/blocks/modulation.h>']
    declarations: std::shared_ptr<rmfec::blocks::FrameBlock> ${id};
    make: |-
        <% from rmfec.blocks._grc import cpp, cpp_modulation %>\
        this->${id} = rmfec::blocks::make_mapper(
            ${cpp_modulation(modulation, constellation)}, {${cpp(packed, frame_tag, length_tag)}});
    packages: [rmfec COMPONENTS blocks]
    link: ['rmfec::blocks']

documentation: |-
    Turns bits into symbols, one sample each. The named modulations have Gray labels and energy 1.

    Constellation: the ID of a Constellation Object, or a list of points in the order of their labels. The first bit is the most significant. Noise levels assume a mean energy of 1, so set the object's Normalization Type to Power.

    Packed Bits: the input has 8 bits to a byte, most significant first.

    Frame Tag and Length Tag: an item with one of these starts a symbol, and zeros fill the one before. The length is rescaled.

file_format: 1
