//! Steps and directions in XYZ.

pub(super) type Vector = [f64; 3];

pub(super) fn norm(vector: &Vector) -> f64 {
    vector.iter().map(|part| part * part).sum::<f64>().sqrt()
}
