# SPDX-License-Identifier: GPL-3.0-or-later
id: rmfec_quality_meter
label: Link Quality Meter
category: '[RM FEC]/Channels and Measurement'
flags: [python]

parameters:
-   id: quantity
    label: Show
    dtype: enum
    options: [margin_db, esn0_db, frequency_offset_hz, frequency_offset_percent, loss_percent]
    option_labels: [Margin (dB), Es/N0 (dB), Offset (Hz), Offset (% of Symbol Rate), Loss (%)]
-   id: history
    label: Bursts to Plot
    dtype: int
    default: '50'
    hide: part
-   id: decimals
    label: Gauge Values
    dtype: enum
    options: ['False', 'True']
    option_labels: [Whole Numbers, Decimals]
    hide: part

inputs:
-   domain: message
    id: quality
    optional: true

outputs:
-   domain: message
    id: gauge
    optional: true
-   domain: message
    id: plot
    optional: true

asserts:
- ${ dialog.makes('quality_meter', history=history) }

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
    make: rmfec.blocks.quality_meter('${quantity}', history=${history}, decimals=${decimals})
    callbacks:
    - <% from rmfec.blocks._grc import fixed_fields %>${fixed_fields(id)}

documentation: |-
    Takes a receiver's port 'quality', and gives one of its quantities to stock gauges and plots. A burst that lacks the quantity gives nothing.

    gauge: for a QT GUI Level Gauge or Dial Gauge, or Message Pair to Var. A Level Gauge takes decimals only with the Type Float and a Scale Factor above 1, and otherwise ends the program.

    plot: the last bursts' values, for a QT GUI Time Sink of the Type Float Message. For a Number Sink, set Bursts to Plot to 1, and put a PDU to Tagged Stream between.

    The margin is the Es/N0 above the threshold of the burst's mode. The loss is the share of the last 20 bursts heard that failed.

file_format: 1
