// The gate opens only on a power that was latched, with a whole set-up time and latch pulse, since
// emission enable rose, and that is still on the port. It is never open with the guide beam on, and
// neither is emission enable.
module proof (input wire clock, input wire [63:0] inputs);
    `include "bench.sv"
    wire gate = outputs[32], enable = outputs[35], guide = outputs[36], latch = outputs[38];
    wire [7:0] data = outputs[47:40];

    // The source.
    reg had_gate = 0, had_latch = 0, has_power = 0;
    reg [7:0] had_data = 0, latched = 0;
    reg [3:0] steady_for = 0, high_for = 0;
    always @(posedge clock) begin
        {had_gate, had_latch, had_data} <= {gate, latch, data};
        steady_for <= data != had_data ? 1 : steady_for + (steady_for < `LATCH_CLOCKS);
        high_for <= latch ? high_for + (high_for < `LATCH_CLOCKS) : 0;
        if (latch && !had_latch) begin
            latched <= data;
            has_power <= data == had_data && steady_for >= `LATCH_CLOCKS;
        end
        if (!enable || (had_latch && !latch && high_for < `LATCH_CLOCKS)) has_power <= 0;
    end

    always @* if (gate && !had_gate) assert (has_power && !latch && latched == had_data);
    always @* assert (!(guide && (gate || enable)));
`ifdef LEMMAS
    (* hierconn *) wire \core.laser$0.source.ports$0.valid$q , \core.laser$0.source.ports$0.setting_up$q ;
    (* hierconn *) wire \core.laser$0.source.ports$0.latching$q , \core.laser$0.source.allowed ;
    (* hierconn *) wire [7:0] \core.laser$0.source.ports$0.value$q ;
    wire at_rest = \core.laser$0.source.ports$0.valid$q && !\core.laser$0.source.ports$0.setting_up$q
        && !\core.laser$0.source.ports$0.latching$q ;
    (* hierconn *) wire \core.laser$0.source.ports$0.is_own$q ;
    always @* if (\core.laser$0.source.ports$0.is_own$q ) assert (\core.laser$0.source.ports$0.valid$q );
    always @* if (at_rest && \core.laser$0.source.allowed && enable && !(latch && !had_latch))
        assert (has_power && latched == \core.laser$0.source.ports$0.value$q );
`ifdef MOPA
    (* hierconn *) wire \core.laser$0.source.senders$0.sending$q , \core.laser$0.source.senders$0.valid$q ;
    always @* assert (!(\core.laser$0.source.senders$0.sending$q && \core.laser$0.source.senders$0.valid$q ));
`endif
`endif
endmodule
