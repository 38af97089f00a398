# SPDX-License-Identifier: GPL-3.0-or-later
id: rmfec_kiss_server
label: KISS Server
category: '[RM FEC]/Packets'
flags: [python]

parameters:
-   id: address
    label: TCP Address
    dtype: string
    default: 127.0.0.1:8001
-   id: udp
    label: UDP Address
    dtype: string
    default: ''
    hide: ${ 'none' if udp else 'part' }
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

asserts:
- ${ dialog.requires(max_bytes in range(1, 65536), 'Max Bytes must be 1 to 65535.') }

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
    make: rmfec.blocks.kiss_server(${address}, udp=${udp}, max_bytes=${max_bytes})
    callbacks:
    - <% from rmfec.blocks._grc import fixed_fields %>${fixed_fields(id)}

documentation: |-
    Lets packet radio programs use the flowgraph as their TNC. Connect 'out' to an RM Burst Transmitter, and an RM Burst Receiver to 'in'.

    Each KISS data frame from a client becomes a PDU on 'out'. Each PDU or text on 'in' goes to every client. A bad frame or a stalled client costs only those frames, which it counts and logs.

    TCP Address: HOST:PORT. 127.0.0.1 admits only this machine. Whoever can connect can transmit, as KISS has no passwords.

    UDP Address: if given, it also takes datagrams there, and sends to those that have sent one.

file_format: 1
