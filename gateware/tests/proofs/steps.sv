// Whatever the table asks of a motor, its pins keep the pulse width, the gap, and the direction's
// set-up and hold. The host must not change a motor's lock in the middle of a pulse.
module proof (input wire clock, input wire [63:0] inputs);
    `include "bench.sv"
    (* hierconn *) wire [15:0] \core.settings$locked ;
    (* hierconn *) wire \core.axes$0.generator.step ;

    reg [15:0] locked_before = 0;
    always @(posedge clock) locked_before <= \core.settings$locked ;
    always @* if (\core.axes$0.generator.step ) assume (\core.settings$locked == locked_before);

`ifdef LEMMAS
    (* hierconn *) wire \core.axes$0.generator.turning$q ;
    always @* assert (!(\core.axes$0.generator.step && \core.axes$0.generator.turning$q ));
`endif

    motor first (clock, outputs[0], outputs[1]);
    motor second (clock, outputs[2], outputs[3]);
endmodule

module motor (input wire clock, input wire step, input wire dir);
    reg step_before = 0, dir_before = 0;
    // Clocks since each last changed. They stop at the top, where they start.
    reg [7:0] step_age = 255, dir_age = 255;
    always @(posedge clock) begin
        step_before <= step;
        dir_before <= dir;
        step_age <= step != step_before ? 1 : step_age + (step_age != 255);
        dir_age <= dir != dir_before ? 1 : dir_age + (dir_age != 255);
    end

    always @* begin
        if (step != step_before) assert (step_age >= `PULSE_CLOCKS);
        if (step && !step_before) assert (dir_age >= `SETUP_CLOCKS);
        if (dir != dir_before) assert (!step && !step_before && step_age >= `HOLD_CLOCKS);
    end
endmodule
