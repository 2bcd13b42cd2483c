// On a machine that may aim with its door open, the laser is still off within a microsecond of the
// door opening, whatever the frames say. Only the guide beam may be on.
module proof (input wire clock, input wire [63:0] inputs);
    `include "bench.sv"
    localparam REACTION = 28;
    reg [4:0] open_for = 0;
    wire long_open = open_for >= REACTION;
    always @(posedge clock) open_for <= inputs[17] ? open_for + !long_open : 0;

    always @* if (long_open) assert (!(|outputs[47:37] || |outputs[35:32] || |\core.laser$0.power ));
`ifdef LEMMAS
    (* hierconn *) wire [4:0] \core.alarms.open_clocks$q ;
    (* hierconn *) wire \core.door_pass$0.barred ;
    always @* if (open_for > 2 && !\core.door_pass$0.barred )
        assert (\core.alarms.open_clocks$q >= (open_for < 18 ? open_for - 2 : 16));
`endif
endmodule
