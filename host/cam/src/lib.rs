//! Drawings, pictures, circuit boards and models to G-code.
