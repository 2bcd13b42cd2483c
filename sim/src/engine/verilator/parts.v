// What is around the FPGA, and the heart of its PLL.

// The harness has one clock, so this passes it on. It locks only if its dividers would make the
// design's clock from the board's oscillator.
module stepgate_pll_model #(parameter TIMES = 1, OVER = 1)
    (input reference, enabled, output clock, locked);
    assign clock = reference;
    assign locked = enabled && !harness.unlock
        && harness.oscillator_hz * TIMES == harness.clock_hz * OVER;
endmodule

// A 74HC595. It wakes up with all bits set. While its outputs are off, resistors hold them at REST.
module stepgate_74hc595 #(parameter [7:0] REST = 0)
    (input ser, srclk, rclk, oe_n, output [7:0] q, output qh);
    reg [7:0] shifted = 8'hff, stored = 8'hff;
    always @(posedge srclk) shifted <= {shifted[6:0], ser};
    always @(posedge rclk) stored <= shifted;
    assign q = oe_n ? REST : stored, qh = shifted[7];
endmodule

// A 74HC165, which follows its inputs for as long as load_n is low.
module stepgate_74hc165 (input ser, clk, load_n, input [7:0] d, output qh);
    reg [7:0] loaded = 0, shifted = 0;
    reg is_shifted = 0;
    wire [7:0] content = !load_n ? d : is_shifted ? shifted : loaded;
    always @(posedge load_n) loaded <= d;
    always @(posedge clk) shifted <= {content[6:0], ser};
    always @(posedge clk or negedge load_n) is_shifted <= load_n;
    assign qh = content[7];
endmodule
