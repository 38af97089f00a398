# SPDX-License-Identifier: GPL-3.0-or-later
id: rmfec_fec_encoder
label: FECAPI Encoder Object (RM)
category: '[RM FEC]/FECAPI'
flags: [python, show_id, not_dsp, disable_bypass]

parameters:
-   id: code
    label: Code
    dtype: raw
    default: rmfec.blocks.DEFAULT_CODE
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

value: ${ dialog.made('fec_encoder', code, frame_bits=frame_bits) }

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
        <%def name="coder()">rmfec.blocks.fec_encoder(${code}, frame_bits=${frame_bits})</%def>\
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
    An encoder object for GNU Radio's FEC Extended, Tagged and Async Encoders and BER Curve Gen. It takes the place of a CC or Polar Encoder Definition.

    Code: the ID of an RM Code Variable, or a notation in quotes.

    Frame Bits: the message bits in a frame; zeros fill its last codeword. Zeros also fill a packet to whole frames, so use the packets' size if that is fixed, and ID.k of the code if not. The MTU of an Async Decoder must hold the filled packet.

    Parallelism: 0 makes one object. 1 makes a list of Dimension 1 objects, for the threads of an extended encoder or the points of BER Curve Gen. 2 makes Dimension 2 threads for each of Dimension 1 points.

file_format: 1
