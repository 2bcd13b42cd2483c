// Scans a chain of 74HC595 and one of 74HC165 without pause, on a common clock and latch line.
//
// Each scan starts with the bits 1 and 0. They fall off the end of the 595s, and come back through
// the 165s after the inputs. If they do not, a wire of that chain is broken.
module stepgate_shift_registers #(
    parameter OUTPUTS = 8,  // The bits of the 595s.
    parameter INPUTS = 8,   // The bits of the 165s.
    parameter HALF = 12     // The clocks in half a period of sr_clk, from 3 to 64.
) (
    input wire clock,
    input wire [31:0] outputs,     // Taken at the start of a scan, and on the pins at its end.
    output reg [31:0] inputs = 0,  // The pins as they were at the start of the last whole scan.
    output reg ready = 0,          // High once a whole scan has ended.
    output reg broken = 0,         // High while the last scan lacked its two test bits.
    output reg sr_clk = 0,
    output reg sr_latch = 0,       // The 165s load while it is low, and the 595s as it rises.
    output wire sr_out,
    input wire sr_in
);
    localparam BITS = (OUTPUTS > INPUTS ? OUTPUTS : INPUTS) + 2;

    reg [5:0] wait_for = 0, bits_left = 0;
    reg tick = 0, late_half = 0, scanned = 0, sample = 0;
    reg [1:0] arriving = 0;
    reg [BITS-1:0] chain = 0;
    assign sr_out = chain[BITS-1];

    integer at;
    always @(posedge clock) begin
        arriving <= {arriving[0], sr_in};
        tick <= wait_for == 0;
        wait_for <= wait_for == 0 ? HALF - 1 : wait_for - 1;
        if (tick) begin
            late_half <= !late_half;
            sr_clk <= sr_latch && !late_half;
            sample <= arriving[1];
        end
        if (tick && late_half && sr_latch) begin
            chain <= {chain[BITS-2:0], sample};
            bits_left <= bits_left - 1;
            sr_latch <= bits_left != 0;
            scanned <= 1;
        end
        if (tick && late_half && !sr_latch) begin
            // Each 165 sends its input H first.
            for (at = 0; at < INPUTS; at = at + 1) inputs[at] <= chain[BITS - 1 - (at ^ 7)];
            broken <= chain[BITS - 1 - INPUTS -: 2] != 2'b10;
            ready <= scanned;
            chain <= {2'b10, outputs[BITS-3:0]};
            bits_left <= BITS - 1;
            sr_latch <= 1;
        end
    end
endmodule
