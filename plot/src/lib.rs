//! Maps and charts with axes and a scale, as PNG pictures.
