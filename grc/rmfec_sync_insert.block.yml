# SPDX-License-Identifier: GPL-3.0-or-later
id: rmfec_sync_insert
label: Sync Marker Inserter
category: '[RM FEC]/Modulation'
flags: [python, cpp]

parameters:
-   id: code
    label: Code
    dtype: raw
    default: rmfec.blocks.DEFAULT_CODE
-   id: modulation
    label: Modulation
    dtype: enum
    default: bpsk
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
- ${ dialog.makes('sync_insert_bb', code, constellation if modulation == 'other' else modulation) }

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
        rmfec.blocks.sync_insert_bb(
            ${code}, ${constellation if modulation == 'other' else repr(str(modulation))},
            packed=${packed}, frame_tag=${frame_tag}, length_tag=${length_tag}, code_tag=${code_tag})
    callbacks:
    - 'rmfec.blocks.try_change(self.alias(), lambda: self.${id}.set_code(${code}))'
    - <% from rmfec.blocks._grc import fixed_fields %>${fixed_fields(id)}

cpp_templates:
    includes: ['#include <rmfec/blocks/frame_sync.h>']
    declarations: std::shared_ptr<rmfec::blocks::CodingBlock> ${id};
    make: |-
        <% from rmfec.blocks._grc import cpp, cpp_code, cpp_modulation %>\
        this->${id} = rmfec::blocks::make_sync_insert(
            ${cpp_code(code)}, ${cpp_modulation(modulation, constellation)},
            {${cpp(packed, frame_tag, length_tag, code_tag)}});
    callbacks:
    - |-
        <% from rmfec.blocks._grc import cpp_code %>set_code(${cpp_code(code)})
    packages: [rmfec COMPONENTS blocks]
    link: ['rmfec::blocks']

documentation: |-
    Goes between the RM Encoder and your modulator. It scrambles the code bits and makes every 15th symbol a pilot, by which the Frame Synchroniser finds the words and the phase.

    For the stock Constellation Modulator, put Pack K Bits with K = 8 after this block, and set the modulator's Differential Encoding to No.

    Code: the same as the encoder's.

    Constellation: the ID of the modulator's Constellation Object.

    Packed Bits: both streams have 8 bits to a byte, most significant first.

    Length Tag: a packet gets start and end markers of its own, and the tag gets the new length.

file_format: 1
