//! Our stand-ins for rust-hdl's types, held to the stock ones.

/// One block, built of whichever `Bits`, `Signal`, register and constant are in scope.
macro_rules! sample_block {
    ($register:ident, $constant:ident) => {
        #[derive(LogicBlock)]
        pub struct Sample {
            pub clock: Signal<In, Clock>,
            pub a: Signal<In, Bits<16>>,
            pub b: Signal<In, Bits<16>>,
            pub out: Signal<Out, Bits<32>>,
            pub flag: Signal<Out, bool>,
            pub mask: $constant<Bits<16>>,
            pub mixed: Signal<Local, Bits<16>>,
            pub sum: $register<Bits<16>>,
            pub before: $register<Bits<16>>,
        }

        impl Logic for Sample {
            #[hdl_gen]
            fn update(&mut self) {
                dff_setup!(self, clock, sum, before);
                self.mixed.next = ((self.a.val() ^ self.mask.val()) | (self.b.val() >> 3))
                    - (self.before.q.val() << self.b.val().get_bits::<4>(5));
                self.before.d.next = self.sum.q.val();
                if self.a.val() > self.b.val() || self.a.val().get_bits::<2>(1).all() {
                    self.sum.d.next = (self.sum.q.val() + self.mixed.val()) + 1;
                }
                self.out.next = (self.sum.q.val() * self.b.val())
                    .replace_bit(9, self.a.val().get_bit(15))
                    ^ bit_cast::<32, 16>(self.mixed.val() & 0xff0);
                self.flag.next = self.mixed.val().xor() && (self.a.val() & 7).any();
            }
        }

        impl Sample {
            fn with(mask: $constant<Bits<16>>) -> Self {
                let mut block = Self {
                    clock: Default::default(),
                    a: Default::default(),
                    b: Default::default(),
                    out: Default::default(),
                    flag: Default::default(),
                    mask,
                    mixed: Default::default(),
                    sum: Default::default(),
                    before: Default::default(),
                };
                block.connect_all();
                block
            }

            /// Gives one clock with these inputs, and returns the outputs.
            pub fn cycle(&mut self, [a, b]: [u64; 2]) -> (usize, bool) {
                (self.a.next, self.b.next) = (a.into(), b.into());
                for level in [false, true, false] {
                    self.clock.next = level.into();
                    (0..10).for_each(|_| self.update_all());
                }
                (self.out.val().index(), self.flag.val())
            }
        }
    };
}

mod ours {
    use crate::circuit::prelude::*;

    sample_block!(Reg, Fixed);

    pub fn sample() -> Sample {
        Sample::with(fixed(0x5a3c.into()))
    }
}

mod stock {
    use rust_hdl_core::prelude::*;
    use rust_hdl_widgets::{dff::DFF, dff_setup};

    sample_block!(DFF, Constant);

    pub fn sample() -> Sample {
        Sample::with(Constant::new(0x5a3c.into()))
    }
}

#[test]
fn a_block_of_our_types_computes_what_one_of_the_stock_types_does() {
    let (mut ours, mut stock) = (ours::sample(), stock::sample());
    let mut random = fastrand::Rng::with_seed(1);
    for _ in 0..2000 {
        let inputs =
            [(); 2].map(|()| [0, 0xffff, random.u64(..0x1_0000)][random.usize(..9).min(2)]);
        assert_eq!(ours.cycle(inputs), stock.cycle(inputs), "{inputs:x?}");
    }
}

#[test]
fn and_gives_the_same_verilog() {
    use rust_hdl_core::prelude::generate_verilog;
    // The registers' own modules follow, in which ours is written more briefly.
    let block = |verilog: String| verilog.split_once("endmodule").unwrap().0.to_owned();
    let ours = block(generate_verilog(&ours::sample()));
    assert!(ours.contains("sum$d = "));
    assert_eq!(ours, block(generate_verilog(&stock::sample())));
}
