# SPDX-License-Identifier: GPL-3.0-or-later
id: rmfec_code
label: RM Code Definition
category: '[RM FEC]'
flags: [python, show_id, not_dsp, disable_bypass]

parameters:
-   id: notation
    label: Code
    dtype: string
    default: rm(3,7)
    options:
    - rm(1,5)
    - rm(2,5)
    - rm(2,6)
    - rm(2,7)
    - rm(3,7)
    - rm(4,7)
    - pac(rm(3,7))
    - rm(2,8)
    - ds(256,78)
    - rm(3,8)
    - rm(4,8)
    - plotkin(rm(3,8),rm(1,8))

value: ${ rmfec.Code(notation) }

templates:
    imports: import rmfec
    var_make: self.${id} = ${id} = rmfec.Code(${notation})

documentation: |-
    Defines a code for the other RM FEC blocks. Choose a preset, or type any notation, such as rm(2,6), subcode(rm(3,8),80) or crc(pac(rm(3,7)),8).

    Other blocks can use ID.n (bits in a codeword), ID.k (bits in a message), ID.rate and ID.distance, where ID is this block's. In a terminal, rmfec info NOTATION prints them.

    The code is fixed when the flowgraph starts. To choose it on the command line, type the ID of a Parameter block of type String here.

file_format: 1
