# SPDX-License-Identifier: GPL-3.0-or-later
id: rmfec_frame_sync
label: Frame Synchroniser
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
    dtype: complex

outputs:
-   domain: stream
    dtype: float
-   domain: message
    id: lock
    optional: true

asserts:
- ${ dialog.makes('frame_sync_cf', code, constellation if modulation == 'other' else modulation) }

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
        rmfec.blocks.frame_sync_cf(
            ${code}, ${constellation if modulation == 'other' else repr(str(modulation))},
            frame_tag=${frame_tag}, length_tag=${length_tag}, code_tag=${code_tag})
    callbacks:
    - 'rmfec.blocks.try_change(self.alias(), lambda: self.${id}.set_code(${code}))'
    - <% from rmfec.blocks._grc import fixed_fields %>${fixed_fields(id)}

cpp_templates:
    includes: ['#include <rmfec/blocks/frame_sync.h>']
    declarations: std::shared_ptr<rmfec::blocks::FrameSyncBlock> ${id};
    make: |-
        <% from rmfec.blocks._grc import cpp, cpp_code, cpp_modulation %>\
        this->${id} = rmfec::blocks::make_frame_sync(
            ${cpp_code(code)}, ${cpp_modulation(modulation, constellation)},
            {${cpp(False, frame_tag, length_tag, code_tag)}});
    callbacks:
    - |-
        <% from rmfec.blocks._grc import cpp_code %>set_code(${cpp_code(code)})
    packages: [rmfec COMPONENTS blocks]
    link: ['rmfec::blocks']

documentation: |-
    Goes between your carrier loop and the RM Decoder. It takes one sample a symbol, at any gain and phase, mirrored or not. It finds the Sync Marker Inserter's pilots, and gives the true log-likelihood ratios of whole words. Noise gives nothing, and the words around a slip are dropped.

    Code: the same as the encoder's.

    Constellation: the ID of the modulator's Constellation Object. A stock constellation's labels differ from those of the named modulations.

    Frame Tag: each word's first value gets it.

    The lock port drives a QT GUI LED Indicator. A Function Probe can read locked and esn0_db.

file_format: 1
