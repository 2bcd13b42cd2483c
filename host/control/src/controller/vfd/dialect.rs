//! What is said to a drive, and what it must answer, without the address and the CRC.

use stepgate_machine::{Vfd, VfdProtocol};

pub(super) struct Exchange {
    pub request: Vec<u8>,
    /// How the answer begins, and how many bytes follow that. The last two are its value.
    pub answer: Vec<u8>,
    pub more_bytes: usize,
}

/// A request that is answered with itself.
fn echoed(request: Vec<u8>) -> Exchange {
    Exchange {
        answer: request.clone(),
        request,
        more_bytes: 0,
    }
}

fn write_register(register: Option<u16>, value: u16) -> Exchange {
    let [register, value] = [register.unwrap_or(0), value].map(u16::to_be_bytes);
    echoed([&[6][..], &register, &value].concat())
}

/// The speed, and then the direction or the stop. A stop goes alone, so that nothing delays it.
pub(super) fn orders(vfd: &Vfd, share: f64) -> Vec<Exchange> {
    let speed = (share.abs() * vfd.full_scales()[0]).round() as u16;
    let motion = match speed {
        0 => 2,
        _ => usize::from(share < 0.0),
    };
    let [high, low] = speed.to_be_bytes();
    let both = match vfd.protocol {
        VfdProtocol::Huanyang => [
            echoed(vec![5, 2, high, low]),
            Exchange {
                request: vec![3, 1, [0x01, 0x11, 0x08][motion]],
                answer: vec![3, 1],
                more_bytes: 1,
            },
        ],
        VfdProtocol::Modbus => [
            write_register(vfd.speed_register, speed),
            write_register(
                vfd.control_register,
                vfd.control_values.unwrap_or_default()[motion],
            ),
        ],
    };
    both.into_iter().skip(usize::from(speed == 0)).collect()
}

/// Asks for the frequency that the drive puts out.
pub(super) fn question(vfd: &Vfd) -> Exchange {
    let [high, low] = vfd.feedback_register.unwrap_or(0).to_be_bytes();
    let (request, answer) = match vfd.protocol {
        VfdProtocol::Huanyang => (vec![4, 3, 1, 0, 0], vec![4, 3, 1]),
        VfdProtocol::Modbus => (vec![3, high, low, 0, 1], vec![3, 2]),
    };
    Exchange {
        request,
        answer,
        more_bytes: 2,
    }
}
