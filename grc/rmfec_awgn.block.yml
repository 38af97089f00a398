# SPDX-License-Identifier: GPL-3.0-or-later
id: rmfec_awgn
label: AWGN Channel
category: '[RM FEC]/Channels and Measurement'
flags: [python, cpp]

parameters:
-   id: type
    label: Symbol Type
    dtype: enum
    options: [complex, float]
    option_labels: [Complex, Float]
    option_attributes:
        suffix: [cc, ff]
    hide: part
-   id: level
    label: Noise Level
    dtype: enum
    options: [ebn0, esn0]
    option_labels: [Eb/N0 and Rate, Es/N0]
    hide: part
-   id: ebn0_db
    label: Eb/N0 (dB)
    dtype: real
    default: '3'
    hide: ${ 'none' if level == 'ebn0' else 'all' }
-   id: rate
    label: Info Bits/Symbol
    dtype: ${ 'real' if level == 'ebn0' else 'string' }
    default: rmfec.blocks.DEFAULT_CODE.rate
    hide: ${ 'none' if level == 'ebn0' else 'all' }
-   id: esn0_db
    label: Es/N0 (dB)
    dtype: real
    default: '0'
    hide: ${ 'none' if level == 'esn0' else 'all' }
-   id: seed
    label: Seed
    dtype: int
    default: '0'

inputs:
-   domain: stream
    dtype: ${ type }

outputs:
-   domain: stream
    dtype: ${ type }

asserts:
- >-
    ${ dialog.makes('awgn_cc', seed=seed, **{'ebn0': dict(ebn0_db=ebn0_db, rate=rate), 'esn0':
    dict(esn0_db=esn0_db)}.get(level, {})) }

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
        % if level == 'ebn0':
        rmfec.blocks.awgn_${type.suffix}(ebn0_db=${ebn0_db}, rate=${rate}, seed=${seed_of(seed)})
        % else:
        rmfec.blocks.awgn_${type.suffix}(esn0_db=${esn0_db}, seed=${seed_of(seed)})
        % endif
    callbacks:
    - ${ f'set_ebn0_db({ebn0_db})' if level == 'ebn0' else '' }
    - ${ f'set_rate({rate})' if level == 'ebn0' else '' }
    - ${ f'set_esn0_db({esn0_db})' if level == 'esn0' else '' }
    - <% from rmfec.blocks._grc import fixed_fields %>${fixed_fields(id)}

cpp_templates:
    includes: ['#include <rmfec/blocks/channel.h>']
    declarations: std::shared_ptr<rmfec::blocks::NoiseLevelBlock> ${id};
    make: |-
        <% from rmfec.blocks._grc import seed_of %>\
        this->${id} = rmfec::blocks::make_awgn(${'true' if type == 'complex' else 'false'}, ${seed_of(seed, '{}')});
        % if level == 'ebn0':
        this->${id}->set_rate(${rate});
        this->${id}->set_ebn0_db(${ebn0_db});
        % elif level == 'esn0':
        this->${id}->set_esn0_db(${esn0_db});
        % endif
    callbacks:
    - ${ f'set_ebn0_db({ebn0_db})' if level == 'ebn0' else '' }
    - ${ f'set_rate({rate})' if level == 'ebn0' else '' }
    - ${ f'set_esn0_db({esn0_db})' if level == 'esn0' else '' }
    packages: [rmfec COMPONENTS blocks]
    link: ['rmfec::blocks']

documentation: |-
    Adds white Gaussian noise to symbols of energy 1. Its variance is N0/2 in each real dimension. Every sample is drawn afresh, with true tails, so low error rates can be measured.

    Es/N0 is Eb/N0 times Info Bits/Symbol, the message bits in a symbol. That is ID.rate of the code for BPSK, 2 * ID.rate for QPSK, 4 * ID.rate for 16-QAM, and 1 for BPSK without a code. The level can change while the flowgraph runs.

    Seed: 0 is automatic. The channels of a flowgraph are then independent, and every run is the same. Any other number always gives the same noise.

file_format: 1
