# SPDX-License-Identifier: GPL-3.0-or-later
id: rmfec_burst_rx
label: RM Burst Receiver
category: '[RM FEC]'
flags: [python, cpp]

parameters:
# Only saved flowgraphs of release 0.2 show this. Their Code field may hold an ID that is not defined.
-   id: mode
    label: Code Field
    dtype: enum
    default: used
    options: [used, format2]
    option_labels: [Used, Unused]
    hide: ${ 'all' if mode == 'used' else 'part' }
-   id: code
    label: Code
    dtype: ${ 'raw' if mode == 'used' else 'string' }
    default: ''
    hide: ${ 'all' if mode != 'used' else 'none' if code else 'part' }
-   id: sps
    label: Samples per Symbol
    dtype: real
    default: '4'
-   id: center
    label: Center (cycles/symbol)
    dtype: real
    default: '0'
    hide: ${ 'none' if center else 'part' }
-   id: max_offset
    label: Max Offset (cycles/symbol)
    dtype: real
    default: '0.05'
-   id: max_drift
    label: Max Drift (cycles/symbol^2)
    dtype: real
    default: '0'
    hide: ${ 'none' if max_drift else 'part' }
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
-   id: check
    label: Settings
    dtype: >-
        ${ __import__('rmfec.blocks').blocks._grc.check(locals(),
        'burst_rx', code if mode == 'used' else None, sps,
        center=center, max_offset=max_offset, max_drift=max_drift, max_bytes=max_bytes) }
    hide: all

inputs:
-   domain: stream
    dtype: complex

outputs:
-   domain: message
    id: out
    optional: true
-   domain: message
    id: dropped
    optional: true

templates:
    imports: import rmfec.blocks
    make: |-
        <% from rmfec.blocks._grc import python_options %>\
        rmfec.blocks.burst_rx(${code if mode == 'used' and code else 'None'}, ${sps}, center=${center}, max_offset=${max_offset}, max_drift=${max_drift}, max_bytes=${max_bytes}, ${python_options(context.kwargs)})
    callbacks:
    - <% from rmfec.blocks._grc import fixed_fields %>${fixed_fields(id)}

cpp_templates:
    includes: ['#include <rmfec/blocks/packets.h>']
    declarations: std::shared_ptr<rmfec::blocks::PacketBlock> ${id};
    make: |-
        <% from rmfec.blocks._grc import cpp_code, cpp_options %>\
        this->${id} = [&] {
            rmfec::BurstOptions burst_;
            burst_.sps = ${sps};
            burst_.center = ${center};
            burst_.max_offset = ${max_offset};
            burst_.max_drift = ${max_drift};
            burst_.max_bytes = ${max_bytes};
            return rmfec::blocks::make_burst_rx(
                ${'' if mode != 'used' or code() is None else cpp_code(code) + ', '}burst_, ${cpp_options(context.kwargs)});
        }();
    packages: [rmfec COMPONENTS blocks]
    link: ['rmfec::blocks']

documentation: |-
    Finds the bursts of the RM Burst Transmitter and gives their bytes. It needs no AGC, filter or synchroniser before it.

    Code: leave it empty, unless the transmitter has a code of your own. Then give the ID of that RM Code Definition, or a notation in quotes. It hears every named mode in any case.

    Samples per Symbol: the sample rate over the symbol rate. It need not be a whole number, and a large one costs little.

    Center: how far the signal lies from the middle of the band, in Hz, over the symbol rate.

    Max Offset: the largest frequency error between the radios, in Hz, over the symbol rate. Above 0.05 the search takes longer in proportion.

    Max Drift: the fastest change of that error, in Hz a second, over the square of the symbol rate. A satellite needs it.

    The metadata has start (in samples), frequency_offset (in cycles a symbol), drift, phase, gain, esn0_db, clock_ppm, blanked (the share of samples taken for impulses), delay_spread (in symbols), corrected, fading, version and mode. An estimate that was not made is NaN. Bursts that fail are logged, and reported on the port 'dropped', with a reason.

    List Size and the Decoder tab: as for the RM Decoder.

file_format: 1
