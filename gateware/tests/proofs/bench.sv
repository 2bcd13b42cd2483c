// The core with every input free. Each proof includes this inside its module.
//
// A wire with `hierconn` is joined to the wire of that name inside the flattened core.
// Assertions are the promises. Those under LEMMAS only make them inductive.

wire [95:0] outputs;
top core (
    .clock(clock), .spi_sck(clock), .spi_mosi(1'b0), .spi_cs_n(1'b1), .spi_miso(),
    .inputs$0(inputs[31:0]), .inputs$1(inputs[63:32]),
    .outputs$0(outputs[31:0]), .outputs$1(outputs[63:32]), .outputs$2(outputs[95:64])
);

// Gate, pulse, PWM, emission enable, guide, shutter, latch, the parallel port and the DAC's value.
(* hierconn *) wire [15:0] \core.laser$0.power ;
wire laser_on = |outputs[47:32] || |\core.laser$0.power ;
