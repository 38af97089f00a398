# SPDX-License-Identifier: GPL-3.0-or-later
id: rmfec_fec_decoder
label: FECAPI Decoder Object (RM)
category: '[RM FEC]/FECAPI'
flags: [python, show_id, not_dsp, disable_bypass]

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
-   id: frame_bits
    label: Frame Bits
    dtype: int
    default: rmfec.blocks.DEFAULT_CODE.k
-   id: ndim
    label: Parallelism
    dtype: enum
    options: ['0', '1', '2']
-   id: dim1
    label: Dimension 1
    dtype: int
    default: '1'
    hide: ${ 'none' if int(ndim) >= 1 else 'all' }
-   id: dim2
    label: Dimension 2
    dtype: int
    default: '1'
    hide: ${ 'none' if int(ndim) >= 2 else 'all' }

value: ${ dialog.made('fec_decoder', code, frame_bits=frame_bits) }

asserts:
- ${ dialog.requires(min(dim1 or 0, dim2 or 0) >= 1, 'Each dimension must be 1 or more.') }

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
    var_make: |-
        <%! from rmfec.blocks._grc import python_options %>\
        <%def name="coder()">rmfec.blocks.fec_decoder(${code}, frame_bits=${frame_bits}, ${python_options(context.kwargs)})</%def>\
        % if ndim == '0':
        self.${id} = ${id} = ${coder()}
        % elif ndim == '1':
        self.${id} = ${id} = [${coder()} for _ in range(${dim1})]
        % else:
        self.${id} = ${id} = [[${coder()} for _ in range(${dim2})] for _ in range(${dim1})]
        % endif
    callbacks:
    - <% from rmfec.blocks._grc import fixed_fields %>${fixed_fields(id)}

documentation: |-
    A decoder object for GNU Radio's FEC Extended, Tagged and Async Decoders and BER Curve Gen. It takes the place of a CC or Polar Decoder Definition. Its input is floats, where positive means 1.

    Code: the ID of an RM Code Variable, or a notation in quotes.

    List Size: Automatic is the near-ML decoder that suits the code. A number chooses SC list decoding (SCL) with that many paths.

    Decoder tab: as for the RM Decoder.

    Frame Bits: the same as the encoder's. Frames of many codewords decode faster.

    Parallelism: 0 makes one object. 1 makes a list of Dimension 1 objects, for the threads of an extended decoder or the points of BER Curve Gen. 2 makes Dimension 2 threads for each of Dimension 1 points.

file_format: 1
