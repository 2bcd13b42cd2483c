//! Segments, frames and status: what a stepgate host and its FPGA say to each other.
