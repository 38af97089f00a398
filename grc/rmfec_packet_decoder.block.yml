# SPDX-License-Identifier: GPL-3.0-or-later
id: rmfec_packet_decoder
label: RM Packet Decoder
category: '[RM FEC]/Packets'
flags: [python, cpp]

parameters:
-   id: code
    label: Code
    dtype: raw
    default: rmfec.blocks.DEFAULT_CODE
# generated: list size
-   id: list_size
    label: List Size
    dtype: raw
    default: None
    options: [None, '1', '8', '32', '256']
    option_labels: [Automatic, '1', '8', '32', '256']
# end of generated
# generated: decoder tab
-   id: effort
    label: Effort (1 to 9)
    dtype: raw
    default: None
    options: [None, '1', '9']
    option_labels: [Default, 1 (fastest), 9 (nearest to ML)]
    category: Decoder
    hide: ${ 'part' if effort == None else 'none' }
-   id: method
    label: Method
    dtype: enum
    default: auto
    options: [auto, list, ensemble, adaptive, majority, bounded]
    option_labels: [Automatic, List, Ensemble, Adaptive List, Majority Logic, Bounded Distance]
    category: Decoder
    hide: ${ 'part' if method == 'auto' else 'none' }
-   id: exact
    label: Exact Probabilities
    dtype: bool
    default: 'False'
    options: ['False', 'True']
    option_labels: ['No', 'Yes']
    category: Decoder
    hide: ${ 'part' if exact == False else 'none' }
-   id: leaves
    label: Leaves
    dtype: enum
    default: full
    options: [full, partial]
    option_labels: [Full, Partial]
    category: Decoder
    hide: ${ 'part' if leaves == 'full' else 'none' }
-   id: branching
    label: Branching
    dtype: raw
    default: None
    options: [None, '2', '4', '8']
    option_labels: [Unlimited, '2', '4', '8']
    category: Decoder
    hide: ${ 'part' if branching == None else 'none' }
-   id: schedule
    label: List Schedule
    dtype: raw
    default: None
    options: [None, '"taper"']
    option_labels: [Constant, Taper]
    category: Decoder
    hide: ${ 'part' if schedule == None else 'none' }
-   id: threads
    label: Threads
    dtype: int
    default: '1'
    category: Decoder
    hide: ${ 'part' if threads == 1 else 'none' }
-   id: options
    label: Decoder Options
    dtype: raw
    default: '{}'
    category: Decoder
    hide: ${ 'none' if options else 'part' }
# end of generated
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
- ${ dialog.makes('packet_decoder', code, max_bytes=max_bytes) }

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
        <% from rmfec.blocks._grc import python_options %>\
        rmfec.blocks.packet_decoder(${code}, max_bytes=${max_bytes}, ${python_options(context.kwargs)})
    callbacks:
    - <% from rmfec.blocks._grc import fixed_fields %>${fixed_fields(id)}

cpp_templates:
    includes: ['#include <rmfec/blocks/packets.h>']
    declarations: std::shared_ptr<rmfec::blocks::PacketBlock> ${id};
    make: |-
        <% from rmfec.blocks._grc import cpp_code, cpp_options %>\
        this->${id} = rmfec::blocks::make_packet_decoder(
            ${cpp_code(code)}, ${cpp_options(context.kwargs)}, ${max_bytes});
    packages: [rmfec COMPONENTS blocks]
    link: ['rmfec::blocks']

documentation: |-
    Turns a PDU of floats, where positive means 1, back into the bytes that the RM Packet Encoder took. The metadata is kept, and 'corrected' is added: the number of bits corrected.

    Code: the ID of an RM Code Variable, or a notation in quotes. Both ends need the same one.

    A PDU of the wrong type or size, or one that fails its CRC-32, is reported on the port 'dropped', with a reason.

    List Size and the Decoder tab: as for the RM Decoder.

    Max Bytes: the largest payload that it takes, from 1 to 65535. The encoder has the same field.

file_format: 1
