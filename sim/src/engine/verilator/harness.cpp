// The C interface of a verilated core. `mod.rs` declares the same three functions.

#include <cstdint>

#include "Vharness.h"
#include "verilated.h"

namespace {
struct SingleThread : VerilatedContext {
    SingleThread() { threads(1); }
};

struct Board {
    SingleThread context;
    Vharness pins{&context};
};
}  // namespace

extern "C" {
Board* stepgate_new() { return new Board; }

void stepgate_delete(Board* board) { delete board; }

// Drives the pins, gives a clock if asked, and reads three words of outputs and then MISO.
void stepgate_step(Board* board, uint8_t spi, uint64_t inputs, bool clock, uint32_t* levels) {
    Vharness& pins = board->pins;
    pins.spi = spi;
    pins.inputs = inputs;
    if (clock) {
        pins.clock = 1;
        pins.eval();
    }
    pins.clock = 0;
    pins.eval();
    for (int word = 0; word < 3; word++) levels[word] = pins.outputs[word];
    levels[3] = pins.miso;
}
}
