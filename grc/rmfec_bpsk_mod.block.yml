# SPDX-License-Identifier: GPL-3.0-or-later
id: rmfec_bpsk_mod
label: BPSK Modulator
category: '[RM FEC]/Modulation'
flags: [python, cpp]

parameters:
-   id: type
    label: Symbol Type
    dtype: enum
    options: [complex, float]
    option_labels: [Complex, Float]
    option_attributes:
        suffix: [bc, bf]
    hide: part
-   id: packed
    label: Packed Bits
    dtype: bool
    default: 'False'
    options: ['False', 'True']
    option_labels: ['No', 'Yes']
    hide: ${ 'none' if packed else 'part' }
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
    dtype: ${ type }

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
    make: rmfec.blocks.bpsk_mod_${type.suffix}(packed=${packed}, length_tag=${length_tag})
    callbacks:
    - <% from rmfec.blocks._grc import fixed_fields %>${fixed_fields(id)}

cpp_templates:
    includes: ['#include <rmfec/blocks/coding.h>']
    declarations: std::shared_ptr<rmfec::blocks::FrameBlock> ${id};
    make: |-
        <% from rmfec.blocks._grc import cpp %>\
        this->${id} = rmfec::blocks::make_bpsk_modulator(
            ${'true' if type == 'complex' else 'false'}, {${cpp(packed)}, "", ${cpp(length_tag)}});
    packages: [rmfec COMPONENTS blocks]
    link: ['rmfec::blocks']

documentation: |-
    Sends bit 0 as -1 and bit 1 as +1, one sample a symbol, as GNU Radio's BPSK constellation does.

    Packed Bits: the input has 8 bits to a byte, most significant first. Otherwise a byte is one bit, and any byte other than 0 is a 1.

    Length Tag: this tag's value is rescaled from bytes to symbols.

    The symbols have energy 1, which the AWGN Channel assumes, and no pulse shape. The BPSK Soft Demodulator turns them into soft values for the RM Decoder.

    For QPSK and QAM, use the Constellation Mapper. For a radio, use the RM Burst Transmitter.

file_format: 1
