# SPDX-License-Identifier: GPL-3.0-or-later
id: rmfec_error_rate
label: Error Rate Counter
category: '[RM FEC]/Channels and Measurement'
flags: [python, cpp, show_id]

parameters:
-   id: frame_bits
    label: Frame Bits
    dtype: int
    default: rmfec.blocks.DEFAULT_CODE.k
-   id: packed
    label: Packed Bits
    dtype: bool
    default: 'False'
    options: ['False', 'True']
    option_labels: ['No', 'Yes']
    hide: ${ 'none' if packed else 'part' }
-   id: interval
    label: Message Interval (s)
    dtype: real
    default: '0.5'
    hide: part
-   id: reset_on
    label: Reset on Change of
    dtype: raw
    default: ''
    hide: part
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
-   label: sent
    domain: stream
    dtype: byte
-   label: decoded
    domain: stream
    dtype: byte
-   id: reset
    domain: message
    optional: true

outputs:
-   id: stats
    domain: message
    optional: true

asserts:
- ${ dialog.makes('error_rate_b', frame_bits, interval=interval) }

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
        rmfec.blocks.error_rate_b(${frame_bits}, packed=${packed}, interval=${interval},
        frame_tag=${frame_tag}, length_tag=${length_tag}, code_tag=${code_tag})
    callbacks:
    - 'reset()  # on a change of ${reset_on}'
    - 'rmfec.blocks.try_change(self.alias(), lambda: self.${id}.set_frame_bits(${frame_bits}))'
    - <% from rmfec.blocks._grc import fixed_fields %>${fixed_fields(id)}

cpp_templates:
    includes: ['#include <rmfec/blocks/error_rate.h>']
    declarations: std::shared_ptr<rmfec::blocks::ErrorRateBlock> ${id};
    make: |-
        <% from rmfec.blocks._grc import cpp %>\
        this->${id} = rmfec::blocks::make_error_rate(${cpp(frame_bits, packed, interval, code_tag, frame_tag, length_tag)});
    callbacks:
    - set_frame_bits(${frame_bits})
    - 'reset() /* on a change of ${reset_on} */'
    packages: [rmfec COMPONENTS blocks]
    link: ['rmfec::blocks']

documentation: |-
    Counts bit errors and frame errors between the bits sent and the bits decoded. A frame that is lost counts as a frame error. The rates are NaN before the first frame.

    Frame Bits: the bits in a frame, as a rule ID.k of the code. When the code changes, the size follows the Code Tag on the decoded bits.

    Packed Bits: both inputs have 8 bits to a byte, most significant first.

    Frame Tag and Length Tag: the counter realigns its inputs at these tags, and skips padding. Left alone, they are the keys of the decoder before it.

    Reset on Change of: the ID of a variable, such as the Eb/N0 slider. The counts are cleared when it changes, and by any message on the reset port.

    The stats port gives a dictionary of ber, fer, bits, bit_errors, frames and frame_errors, at each Message Interval and when the streams end; connect a Message Debug to print it. A Function Probe can read each by that name, or all as one line of text by the name summary.

file_format: 1
