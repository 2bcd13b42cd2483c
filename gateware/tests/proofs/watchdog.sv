// When no frame has been accepted for the watchdog time, time only slows. Once it has stopped,
// behind a scanner's lag too, the laser is off, and both stay so until the next frame.
module proof (input wire clock, input wire [63:0] inputs);
    `include "bench.sv"
    (* hierconn *) wire \core.receiver$commit , \core.time_scale.settling ;
    (* hierconn *) wire [12:0] \core.time_scale.rate ;

    localparam PIPELINE = 6;
    reg [27:0] quiet_for = `WATCHDOG_CLOCKS;
    reg [2:0] silent_for = 0, stopped_for = 0;
    reg [12:0] rate_before = 0;
    wire expired = quiet_for >= `WATCHDOG_CLOCKS;
    wire silent = expired && silent_for >= PIPELINE;
    wire stopped = silent && stopped_for >= PIPELINE;
    always @(posedge clock) begin
        quiet_for <= \core.receiver$commit ? 0 : quiet_for + !expired;
        silent_for <= expired ? silent_for + !silent : 0;
        stopped_for <= silent && \core.time_scale.rate == 0 && !\core.time_scale.settling
            ? stopped_for + !stopped : 0;
        rate_before <= \core.time_scale.rate ;
    end

    always @* if (silent) assert (\core.time_scale.rate <= rate_before);
    always @* if (stopped) assert (!laser_on);
`ifdef LEMMAS
    (* hierconn *) wire [12:0] \core.watchdog.lap$q ;
    (* hierconn *) wire [15:0] \core.watchdog.laps_left$q ;
    wire [12:0] lap = \core.watchdog.lap$q ;
    wire [27:0] left = {\core.watchdog.laps_left$q , 12'd0} + (4097 - lap);
    always @* if (!\core.watchdog.laps_left$q [15]) begin
        assert (lap <= 4096 && !expired && quiet_for + left == `WATCHDOG_CLOCKS - 1);
    end
`endif
endmodule
