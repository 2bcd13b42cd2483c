// Within a microsecond of any interlock opening, laser and spindle are off. They stay off until a
// frame clears the alarm with every interlock closed.
module proof (input wire clock, input wire [63:0] inputs);
    `include "bench.sv"
    (* hierconn *) wire \core.settings$clear ;
    (* hierconn *) wire [8:0] \core.alarms.alarms ;
    wire spindle_on = outputs[48] || outputs[52];

    // 0.54 µs at 48 MHz.
    localparam REACTION = 26;
    reg [4:0] open_for = 0;
    reg tripped = 0;
    wire long_open = open_for >= REACTION;
    always @(posedge clock) begin
        open_for <= |inputs[19:16] ? open_for + !long_open : 0;
        tripped <= long_open || (tripped && !\core.settings$clear );
    end

    always @* if (long_open || tripped) assert (!laser_on && !spindle_on);
`ifdef LEMMAS
    (* hierconn *) wire [4:0] \core.alarms.open_clocks$q ;
    always @* if (open_for > 2) assert (\core.alarms.open_clocks$q >= (open_for < 18 ? open_for - 2 : 16));
    always @* if (tripped) assert (|\core.alarms.alarms [3:0]);
`endif
endmodule
