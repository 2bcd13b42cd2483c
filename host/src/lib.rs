//! An open motion controller for laser and CNC machines.
