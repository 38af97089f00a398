# SPDX-License-Identifier: GPL-3.0-or-later
id: rmfec_bpsk_demod
label: BPSK Soft Demodulator
category: '[RM FEC]/Modulation'
flags: [python, cpp]

parameters:
-   id: type
    label: Symbol Type
    dtype: enum
    options: [complex, float]
    option_labels: [Complex, Float]
    option_attributes:
        suffix: [cf, ff]
    hide: part
-   id: level
    label: Noise Level
    dtype: enum
    options: [estimated, ebn0, esn0]
    option_labels: [Estimated, Eb/N0 and Rate, Es/N0]
    hide: ${ 'none' if level == 'estimated' else 'part' }
-   id: ebn0_db
    label: Eb/N0 (dB)
    dtype: real
    default: '3'
    hide: ${ 'none' if level == 'ebn0' else 'all' }
-   id: rate
    label: Code Rate
    dtype: ${ 'real' if level == 'ebn0' else 'string' }
    default: rmfec.blocks.DEFAULT_CODE.rate
    hide: ${ 'none' if level == 'ebn0' else 'all' }
-   id: esn0_db
    label: Es/N0 (dB)
    dtype: real
    default: '0'
    hide: ${ 'none' if level == 'esn0' else 'all' }
-   id: window
    label: Window (symbols)
    dtype: int
    default: '16384'
    hide: ${ 'part' if level == 'estimated' else 'all' }

inputs:
-   domain: stream
    dtype: ${ type }

outputs:
-   domain: stream
    dtype: float

asserts:
- >-
    ${ dialog.makes('bpsk_demod_cf', window=window, **{'ebn0': dict(ebn0_db=ebn0_db, rate=rate),
    'esn0': dict(esn0_db=esn0_db)}.get(level, {})) }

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
        % if level == 'ebn0':
        rmfec.blocks.bpsk_demod_${type.suffix}(ebn0_db=${ebn0_db}, rate=${rate})
        % elif level == 'esn0':
        rmfec.blocks.bpsk_demod_${type.suffix}(esn0_db=${esn0_db})
        % else:
        rmfec.blocks.bpsk_demod_${type.suffix}(window=${window})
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
        this->${id} = rmfec::blocks::make_bpsk_demodulator(${'true' if type == 'complex' else 'false'}, ${window});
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
    Turns BPSK symbols, one sample each and in phase, into true log-likelihood ratios. A positive value means 1. Nothing is clipped.

    Noise Level: Estimated finds the amplitude and the noise from about Window past symbols, at any gain; a Function Probe can read the estimate as esn0_db. With a given level the symbols must have amplitude 1, and the level can change while the flowgraph runs.

    Code Rate: the message bits in a symbol, which turns Eb/N0 into Es/N0. It is ID.rate of the code, or 1 on an uncoded link.

    For QPSK and QAM, use the Soft Demapper.

file_format: 1
