# SPDX-License-Identifier: GPL-3.0-or-later
id: rmfec_packet_encoder
label: RM Packet Encoder
category: '[RM FEC]/Packets'
flags: [python, cpp]

parameters:
-   id: code
    label: Code
    dtype: raw
    default: rmfec.blocks.DEFAULT_CODE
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
- ${ dialog.makes('packet_encoder', code, max_bytes=max_bytes) }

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
    make: rmfec.blocks.packet_encoder(${code}, max_bytes=${max_bytes})
    callbacks:
    - <% from rmfec.blocks._grc import fixed_fields %>${fixed_fields(id)}

cpp_templates:
    includes: ['#include <rmfec/blocks/packets.h>']
    declarations: std::shared_ptr<rmfec::blocks::PacketBlock> ${id};
    make: |-
        <% from rmfec.blocks._grc import cpp_code %>\
        this->${id} = rmfec::blocks::make_packet_encoder(${cpp_code(code)}, ${max_bytes});
    packages: [rmfec COMPONENTS blocks]
    link: ['rmfec::blocks']

documentation: |-
    Turns a PDU of 1 to Max Bytes bytes, or a text as UTF-8, into a PDU of code bits, one to a byte. It adds the length and a CRC-32, and fills as many codewords as that takes. The metadata is kept.

    Code: the ID of an RM Code Variable, or a notation in quotes. Both ends need the same one.

    Any other message is logged, and reported on the port 'dropped' with a reason.

    It is for a modem of your own, and the RM Packet Decoder undoes it. The RM Burst Transmitter needs neither, as it encodes its packets by itself.

file_format: 1
