# SPDX-License-Identifier: GPL-3.0-or-later
id: rmfec_fading
label: Block Fading
category: '[RM FEC]/Channels and Measurement'
flags: [python, cpp]

parameters:
-   id: fade_length
    label: Symbols per Fade
    dtype: int
    default: '1'
-   id: seed
    label: Seed
    dtype: int
    default: '0'

inputs:
-   domain: stream
    dtype: complex

outputs:
-   domain: stream
    dtype: complex
-   label: gains
    domain: stream
    dtype: complex
    optional: true

asserts:
- ${ dialog.makes('fading_cc', fade_length, seed) }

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
        <% from rmfec.blocks._grc import seed_of %>\
        rmfec.blocks.fading_cc(${fade_length}, ${seed_of(seed)})
    callbacks:
    - 'rmfec.blocks.try_change(self.alias(), lambda: self.${id}.set_fade_length(${fade_length}))'
    - <% from rmfec.blocks._grc import fixed_fields %>${fixed_fields(id)}

cpp_templates:
    includes: ['#include <rmfec/blocks/modulation.h>']
    declarations: std::shared_ptr<rmfec::blocks::FadingBlock> ${id};
    make: |-
        <% from rmfec.blocks._grc import seed_of %>\
        this->${id} = rmfec::blocks::make_fading(${fade_length}, ${seed_of(seed, '{}')});
    callbacks:
    - set_fade_length(${fade_length})
    packages: [rmfec COMPONENTS blocks]
    link: ['rmfec::blocks']

documentation: |-
    Rayleigh fading of mean power 1. It adds no noise, so put an AWGN Channel after it.

    Symbols per Fade: so many symbols are multiplied by one complex Gaussian gain, and the next by an independent one. It can change while the flowgraph runs.

    The gains output is optional. It gives each symbol's gain, for the Soft Demapper.

    Seed: 0 is automatic. The channels of a flowgraph are then independent, and every run is the same. Any other number always gives the same gains.

    For the bursts of the modem, use the RM Radio Channel.

file_format: 1
