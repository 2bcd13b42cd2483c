// With hard stops asked for, no step begins once the emergency stop has been open, or a limit switch
// has been active through its filter, for a few clocks more. That lasts until a frame clears the
// alarm. The emergency stop also drops the enable lines.
module proof (input wire clock, input wire [63:0] inputs);
    `include "bench.sv"
    (* hierconn *) wire \core.settings$clear , \core.settings$hard_stops ;
    (* hierconn *) wire [15:0] \core.settings$watch , \core.settings$watch_release ;
    (* hierconn *) wire [15:0] \core.settings$hard_switches , \core.settings$locked ;
    wire clear = \core.settings$clear ;
    always @* assume (\core.settings$hard_stops && \core.settings$locked == 0);

    // 0.52 µs at 48 MHz, and 0.19 µs beyond the filter.
    localparam STOP_REACTION = 25, LIMIT_REACTION = `FILTER_CLOCKS + 9;
    wire on_limit = inputs[0] && \core.settings$watch [0] && !\core.settings$watch_release [0]
        && \core.settings$hard_switches [0];
    reg [4:0] open_for = 0, pressed_for = 0;
    wire long_open = open_for >= STOP_REACTION, long_pressed = pressed_for >= LIMIT_REACTION;
    reg stopped = 0, limited = 0;
    reg [1:0] steps_before = 0;
    wire [1:0] steps = {outputs[2], outputs[0]};
    always @(posedge clock) begin
        open_for <= inputs[16] ? open_for + !long_open : 0;
        pressed_for <= on_limit ? pressed_for + !long_pressed : 0;
        stopped <= (long_open || stopped) && !clear;
        limited <= (long_pressed || limited) && !clear;
        steps_before <= steps;
    end

    always @* begin
        if (long_open || stopped || long_pressed || limited) assert (!(steps & ~steps_before));
        if (long_open || stopped) assert (!outputs[29:24]);
    end
`ifdef LEMMAS
    (* hierconn *) wire [8:0] \core.alarms.alarms ;
    (* hierconn *) wire \core.switches.limit ;
    always @* if (stopped) assert (\core.alarms.alarms [0]);
    always @* if (limited) assert (\core.switches.limit );
`endif
endmodule
