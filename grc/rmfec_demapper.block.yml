# SPDX-License-Identifier: GPL-3.0-or-later
id: rmfec_demapper
label: Soft Demapper
category: '[RM FEC]/Modulation'
flags: [python, cpp]

parameters:
-   id: modulation
    label: Modulation
    dtype: enum
    default: qam16
    options: [bpsk, qpsk, psk8, qam16, qam64, other]
    option_labels: [BPSK, QPSK, 8-PSK, 16-QAM, 64-QAM, Constellation Object]
-   id: constellation
    label: Constellation
    dtype: ${ 'raw' if modulation == 'other' else 'string' }
    default: '[1, 1j, -1j, -1]'
    hide: ${ 'none' if modulation == 'other' else 'all' }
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
    label: Info Bits/Symbol
    dtype: ${ 'real' if level == 'ebn0' else 'string' }
    default: 4 * rmfec.blocks.DEFAULT_CODE.rate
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
-   id: length_tag
    label: Length Tag
    dtype: string
    default: packet_len
    hide: part

inputs:
-   domain: stream
    dtype: complex
-   label: gains
    domain: stream
    dtype: complex
    optional: true

outputs:
-   domain: stream
    dtype: float

asserts:
- >-
    ${ dialog.makes('demapper_cf', constellation if modulation == 'other' else modulation,
    window=window, **{'ebn0': dict(ebn0_db=ebn0_db, rate=rate), 'esn0':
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
        <% levels = {'ebn0': f'ebn0_db={ebn0_db}, rate={rate}', 'esn0': f'esn0_db={esn0_db}'} %>\
        rmfec.blocks.demapper_cf(
            ${constellation if modulation == 'other' else repr(str(modulation))},
            ${levels.get(level, f'window={window}')}, length_tag=${length_tag})
    callbacks:
    - ${ f'set_ebn0_db({ebn0_db})' if level == 'ebn0' else '' }
    - ${ f'set_rate({rate})' if level == 'ebn0' else '' }
    - ${ f'set_esn0_db({esn0_db})' if level == 'esn0' else '' }
    - <% from rmfec.blocks._grc import fixed_fields %>${fixed_fields(id)}

cpp_templates:
    includes: ['#include <rmfec/blocks/modulation.h>']
    declarations: std::shared_ptr<rmfec::blocks::NoiseLevelBlock> ${id};
    make: |-
        <% from rmfec.blocks._grc import cpp, cpp_modulation %>\
        this->${id} = rmfec::blocks::make_demapper(
            ${cpp_modulation(modulation, constellation)}, ${cpp(window, length_tag)});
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
    Turns symbols, one sample each, into the true log-likelihood ratios of their bits. A positive value means 1. Nothing is clipped.

    Modulation and Constellation: the same as the Constellation Mapper's.

    The gains input is optional. It takes the channel's complex gain for each symbol, as Block Fading gives it. Without it, the symbols must be in phase.

    Noise Level: Estimated finds the noise from about Window past symbols, and without gains the amplitude too; a Function Probe can read the estimate as esn0_db. A given level is the same as the AWGN Channel's, and can change while the flowgraph runs. Info Bits/Symbol is the code's rate times the bits of a symbol.

file_format: 1
