# SPDX-License-Identifier: GPL-3.0-or-later
id: rmfec_interleaver
label: Word Interleaver
category: '[RM FEC]/Coding'
flags: [python, cpp]

parameters:
-   id: type
    label: Type
    dtype: enum
    options: [byte, float]
    option_labels: [Unpacked Bits, Soft Values]
    option_attributes:
        suffix: [bb, ff]
    hide: part
-   id: word_bits
    label: Word Bits
    dtype: int
    default: rmfec.blocks.DEFAULT_CODE.n
-   id: depth
    label: Depth (words)
    dtype: int
    default: '1'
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
    dtype: ${ type }

outputs:
-   domain: stream
    dtype: ${ type }

asserts:
- ${ dialog.makes('interleaver_bb', word_bits, depth) }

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
        rmfec.blocks.interleaver_${type.suffix}(
            ${word_bits}, ${depth}, frame_tag=${frame_tag}, length_tag=${length_tag}, code_tag=${code_tag})
    callbacks:
    - 'rmfec.blocks.try_change(self.alias(), lambda: self.${id}.set_word_bits(${word_bits}))'
    - <% from rmfec.blocks._grc import fixed_fields %>${fixed_fields(id)}

cpp_templates:
    includes: ['#include <rmfec/blocks/modulation.h>']
    declarations: std::shared_ptr<rmfec::blocks::InterleaverBlock> ${id};
    make: |-
        <% from rmfec.blocks._grc import cpp %>\
        this->${id} = rmfec::blocks::make_interleaver(
            ${'true' if type == 'float' else 'false'}, ${word_bits}, ${depth},
            {false, ${cpp(frame_tag, length_tag, code_tag)}});
    callbacks:
    - set_word_bits(${word_bits})
    packages: [rmfec COMPONENTS blocks]
    link: ['rmfec::blocks']

documentation: |-
    Permutes the bits of each word in a fixed pseudo-random order, and can spread several words over each other. It goes between the encoder and the mapper.

    Word Bits: as a rule ID.n of the code. When the code changes, the size follows the Code Tag.

    Depth: the number of words that take turns. Against slow fading, let them span many fades. The delay is that many words.

    Frame Tag and Length Tag: an item with one of these starts a new group of words. A group that is cut short is interleaved as fewer words, so nothing is lost or added. Every tag keeps its place.

file_format: 1
