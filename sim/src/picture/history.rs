//! A few quantities over time, thinned so that memory stays bounded and no peak is lost.

const MAX_BUCKETS: usize = 2048;

/// The lowest and highest value of `N` quantities in each of equal stretches of time.
#[derive(Clone, Debug)]
pub(super) struct History<const N: usize> {
    bucket_s: f64,
    buckets: Vec<Bucket<N>>,
}

#[derive(Clone, Copy, Debug)]
struct Bucket<const N: usize> {
    index: u64,
    /// For each quantity, the time and value of its lowest and its highest point.
    extremes: [[[f64; 2]; 2]; N],
}

impl<const N: usize> Bucket<N> {
    #[inline]
    fn absorb(&mut self, other: &Self) {
        for ([low, high], [other_low, other_high]) in self.extremes.iter_mut().zip(other.extremes) {
            if other_low[1] < low[1] {
                *low = other_low;
            }
            if other_high[1] >= high[1] {
                *high = other_high;
            }
        }
    }
}

impl<const N: usize> History<N> {
    pub fn new() -> Self {
        Self {
            bucket_s: 1e-6,
            buckets: Vec::new(),
        }
    }

    #[inline]
    pub fn add(&mut self, time_s: f64, values: [f64; N]) {
        let index = (time_s / self.bucket_s) as u64;
        self.push(Bucket {
            index,
            extremes: values.map(|value| [[time_s, value]; 2]),
        });
        if self.buckets.len() > MAX_BUCKETS {
            self.bucket_s *= 2.0;
            for bucket in std::mem::take(&mut self.buckets) {
                self.push(Bucket {
                    index: bucket.index / 2,
                    ..bucket
                });
            }
        }
    }

    #[inline]
    fn push(&mut self, bucket: Bucket<N>) {
        match self.buckets.last_mut() {
            Some(last) if last.index == bucket.index => last.absorb(&bucket),
            _ => self.buckets.push(bucket),
        }
    }

    /// One quantity's curve.
    pub fn curve(&self, quantity: usize) -> impl Iterator<Item = [f64; 2]> {
        self.buckets.iter().flat_map(move |bucket| {
            let [low, high] = bucket.extremes[quantity];
            if low[0] <= high[0] {
                [low, high]
            } else {
                [high, low]
            }
        })
    }
}
