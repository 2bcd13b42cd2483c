//! The stepgate FPGA design, its generator and its synthesis.
