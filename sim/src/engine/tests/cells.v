// The memories and multipliers that yosys has no models of, in the modes in which it uses them here.
// Anything else gives wrong data, and so fails the test.

// Port A writes, and both ports read. An address counts bits, or ninths of bytes with their parity.
module test_ram #(parameter WIDTH = 1, WRITES_THROUGH = 0) (
    input clock, a_on, write, b_on, input [13:0] a, b, input [35:0] data,
    output reg [35:0] a_out = 0, b_out = 0
);
    localparam SHIFT = $clog2(WIDTH + 1) - 1;
    reg [WIDTH-1:0] cells [0:(16384 >> SHIFT) - 1];
    // The low bits of a wide word's address enable its bytes.
    wire writes = write && (WIDTH < 16 || &a[1:0]);
    always @(posedge clock) begin
        if (a_on && writes) cells[a >> SHIFT] <= data[WIDTH-1:0];
        if (a_on && !write) a_out <= cells[a >> SHIFT];
        if (a_on && writes && WRITES_THROUGH) a_out <= data[WIDTH-1:0];
        if (b_on) b_out <= cells[b >> SHIFT];
    end
endmodule

// nextpnr turns this into the pad's output enable.
module \$_TBUF_ (input A, E, output Y);
    assign Y = E && A;
endmodule

module SP #(parameter BIT_WIDTH = 1, BLK_SEL = 0, READ_MODE = 0, WRITE_MODE = 0, RESET_MODE = 0)
    (input CLK, CE, OCE, RESET, WRE, input [2:0] BLKSEL, input [13:0] AD, input [35:0] DI, output [35:0] DO);
    test_ram #(BIT_WIDTH, WRITE_MODE == 1) ram (CLK, CE, WRE, 1'b0, AD, 14'b0, DI, DO, );
endmodule

module SPX9 #(parameter BIT_WIDTH = 9, BLK_SEL = 0, READ_MODE = 0, WRITE_MODE = 0, RESET_MODE = 0)
    (input CLK, CE, OCE, RESET, WRE, input [2:0] BLKSEL, input [13:0] AD, input [35:0] DI, output [35:0] DO);
    test_ram #(BIT_WIDTH, WRITE_MODE == 1) ram (CLK, CE, WRE, 1'b0, AD, 14'b0, DI, DO, );
endmodule

module SDPX9B #(parameter BIT_WIDTH_0 = 9, BIT_WIDTH_1 = 9, BLK_SEL_0 = 0, BLK_SEL_1 = 0, READ_MODE = 0, RESET_MODE = 0)
    (input CLKA, CLKB, CEA, CEB, OCE, RESETA, RESETB, input [2:0] BLKSELA, BLKSELB, input [13:0] ADA, ADB,
    input [35:0] DI, output [35:0] DO);
    test_ram #(BIT_WIDTH_0) ram (CLKA, CEA, 1'b1, CEB, ADA, ADB, DI, , DO);
endmodule

module DPX9B #(parameter BIT_WIDTH_0 = 9, BIT_WIDTH_1 = 9, BLK_SEL_0 = 0, BLK_SEL_1 = 0, READ_MODE0 = 0,
    READ_MODE1 = 0, WRITE_MODE0 = 0, WRITE_MODE1 = 0, RESET_MODE = 0)
    (input CLKA, CLKB, CEA, CEB, OCEA, OCEB, RESETA, RESETB, WREA, WREB, input [2:0] BLKSELA, BLKSELB,
    input [13:0] ADA, ADB, input [17:0] DIA, DIB, output [17:0] DOA, DOB);
    test_ram #(BIT_WIDTH_0, WRITE_MODE0 == 1) ram (CLKA, CEA, WREA, CEB, ADA, ADB, DIA, DOA, DOB);
endmodule

module MULT18X18 (input [17:0] A, B, SIA, SIB, input ASEL, BSEL, ASIGN, BSIGN, CE, CLK, RESET, output [35:0] DOUT);
    assign DOUT = $signed({ASIGN && A[17], A}) * $signed({BSIGN && B[17], B});
endmodule

// `%A18` stands for `A17, A16, ..., A0`.
module MULT18X18D (input %A18, %B18, %C18, SIGNEDA, SIGNEDB, SOURCEA, SOURCEB, output %P36);
    assign {%P36} = $signed({SIGNEDA && A17, %A18}) * $signed({SIGNEDB && B17, %B18});
endmodule

module DP16KD #(parameter DATA_WIDTH_A = 18, DATA_WIDTH_B = 18, WRITEMODE_A = "NORMAL", WRITEMODE_B = 0,
    REGMODE_A = 0, REGMODE_B = 0, CSDECODE_A = 0, CSDECODE_B = 0, CLKAMUX = 0, CLKBMUX = 0, GSR = 0,
    RESETMODE = 0, ASYNC_RESET_RELEASE = 0)
    (input CLKA, CLKB, CEA, CEB, OCEA, OCEB, RSTA, RSTB, WEA, WEB, %CSA3, %CSB3, %ADA14, %ADB14, %DIA18, %DIB18,
    output %DOA18, %DOB18);
    wire [35:0] a_out, b_out;
    test_ram #(DATA_WIDTH_A, WRITEMODE_A == "WRITETHROUGH")
        ram (CLKA, CEA, WEA, CEB, {%ADA14}, {%ADB14}, {%DIB18, %DIA18}, a_out, b_out);
    assign {%DOB18, %DOA18} = DATA_WIDTH_A == 36 ? b_out : {b_out[17:0], a_out[17:0]};
endmodule
