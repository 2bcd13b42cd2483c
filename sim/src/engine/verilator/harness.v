// Gives the core's ports names and widths that are plain in C++.
module harness (
    input wire clock,
    input wire [2:0] spi,
    input wire [63:0] inputs,
    output wire [95:0] outputs,
    output wire miso
);
    top core (
        .clock(clock), .spi_sck(spi[0]), .spi_mosi(spi[1]), .spi_cs_n(spi[2]), .spi_miso(miso),
        .inputs$0(inputs[31:0]), .inputs$1(inputs[63:32]),
        .outputs$0(outputs[31:0]), .outputs$1(outputs[63:32]), .outputs$2(outputs[95:64])
    );
endmodule
