//! Words of up to 32 bits that simulate at the speed of machine integers.
//!
//! They stand in for rust-hdl's `Bits` under its names, which `hdl_gen` goes by, and give the same
//! Verilog. rust-hdl's own is an enum with a long form, and multiplies through big integers.

use rust_hdl_core::prelude::{Synth, TypeDescriptor, VCDValue, VerilogLiteral};
use std::ops::{Add, BitAnd, BitOr, BitXor, Mul, Shl, Shr, Sub};

#[derive(Clone, Copy, Debug, Default, PartialEq, PartialOrd)]
pub struct Bits<const N: usize>(u32);

pub fn bits<const N: usize>(value: u64) -> Bits<N> {
    value.into()
}

/// Cut off or fill with zeros.
pub fn bit_cast<const M: usize, const N: usize>(word: Bits<N>) -> Bits<M> {
    Bits::wrap(word.0)
}

/// `value` in two's complement.
pub fn wrapped<const N: usize>(value: impl Into<i64>) -> Bits<N> {
    Bits::wrap(value.into() as u32)
}

impl<const N: usize> Bits<N> {
    const MASK: u32 = u32::MAX >> (32 - N);

    fn wrap(value: u32) -> Self {
        Self(value & Self::MASK)
    }

    pub fn index(self) -> usize {
        self.0 as usize
    }

    pub fn any(self) -> bool {
        self.0 != 0
    }

    pub fn all(self) -> bool {
        self.0 == Self::MASK
    }

    pub fn xor(self) -> bool {
        self.0.count_ones() % 2 == 1
    }

    pub fn get_bit(self, at: usize) -> bool {
        self.get_bits::<1>(at).any()
    }

    pub fn get_bits<const M: usize>(self, at: usize) -> Bits<M> {
        assert!(at + M <= N);
        Bits::wrap(self.0 >> at)
    }

    pub fn replace_bit(self, at: usize, level: bool) -> Self {
        assert!(at < N);
        Self(self.0 & !(1 << at) | u32::from(level) << at)
    }

    fn original(self) -> rust_hdl_core::bits::Bits<N> {
        u64::from(self.0).into()
    }
}

impl<const N: usize> Synth for Bits<N> {
    const BITS: usize = N;

    fn descriptor() -> TypeDescriptor {
        rust_hdl_core::bits::Bits::<N>::descriptor()
    }

    fn vcd(self) -> VCDValue {
        self.original().vcd()
    }

    fn verilog(self) -> VerilogLiteral {
        self.original().verilog()
    }
}

impl<const N: usize> From<u64> for Bits<N> {
    fn from(value: u64) -> Self {
        assert!(
            value <= u64::from(Self::MASK),
            "{value} does not fit in {N} bits"
        );
        Self(value as u32)
    }
}

impl<const N: usize> PartialEq<u64> for Bits<N> {
    fn eq(&self, other: &u64) -> bool {
        u64::from(self.0) == *other
    }
}

macro_rules! operators {
    ($($name:ident $method:ident $function:path;)+) => {$(
        impl<const N: usize> $name for Bits<N> {
            type Output = Self;
            fn $method(self, other: Self) -> Self {
                Self::wrap($function(self.0, other.0))
            }
        }

        impl<const N: usize> $name<u64> for Bits<N> {
            type Output = Self;
            fn $method(self, other: u64) -> Self {
                self.$method(Self::from(other))
            }
        }
    )+};
}

operators! {
    Add add u32::wrapping_add;
    Sub sub u32::wrapping_sub;
    BitAnd bitand u32::bitand;
    BitOr bitor u32::bitor;
    BitXor bitxor u32::bitxor;
}

impl<const N: usize> Add<bool> for Bits<N> {
    type Output = Self;
    fn add(self, carry: bool) -> Self {
        Self::wrap(self.0.wrapping_add(carry.into()))
    }
}

impl Mul for Bits<16> {
    type Output = Bits<32>;
    fn mul(self, other: Self) -> Bits<32> {
        Bits(self.0 * other.0)
    }
}

impl<const N: usize> Shl<u32> for Bits<N> {
    type Output = Self;
    fn shl(self, places: u32) -> Self {
        Self::wrap(self.0.unbounded_shl(places))
    }
}

impl<const N: usize, const M: usize> Shl<Bits<M>> for Bits<N> {
    type Output = Self;
    fn shl(self, places: Bits<M>) -> Self {
        self << places.0
    }
}

impl<const N: usize> Shr<u32> for Bits<N> {
    type Output = Self;
    fn shr(self, places: u32) -> Self {
        Self(self.0.unbounded_shr(places))
    }
}

/// An unsigned number as a word that must hold it.
pub trait ToBits {
    fn to_bits<const N: usize>(self) -> Bits<N>;
}

impl<T: TryInto<u64>> ToBits for T {
    fn to_bits<const N: usize>(self) -> Bits<N> {
        self.try_into().unwrap_or(u64::MAX).into()
    }
}
