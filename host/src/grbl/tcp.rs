//! The grbl port. The protocol has no password, so addresses decide who gets in.

use std::io::{self, Read};
use std::net::{IpAddr, SocketAddr, TcpListener, TcpStream};
use std::str::FromStr;
use std::sync::Arc;
use std::thread;
use std::time::Duration;

use anyhow::Context;
use rustix::net::sockopt;

use super::session::Session;
use crate::cli::warn;
use crate::control::Hub;

const MOST_CONNECTIONS: usize = 16;

/// How a web page's connection begins: a request, TLS, or the TURN of WebRTC.
const WEB_OPENINGS: [&[u8]; 12] = [
    b"GET ",
    b"POST ",
    b"PUT ",
    b"HEAD ",
    b"OPTIONS ",
    b"DELETE ",
    b"PATCH ",
    b"CONNECT ",
    b"TRACE ",
    b"PRI ",
    b"\x16",
    b"\0",
];

/// An address, or with `/bits` a range of them.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Network {
    address: IpAddr,
    bits: u32,
}

/// An address as a number with its first bit at the top, and its length.
fn aligned(address: IpAddr) -> (u128, u32) {
    match address.to_canonical() {
        IpAddr::V4(address) => (u128::from(address.to_bits()) << 96, 32),
        IpAddr::V6(address) => (address.to_bits(), 128),
    }
}

impl FromStr for Network {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let problem = "expected an address such as 192.168.1.20, or a range such as 192.168.1.0/24";
        let (address, bits) = text
            .split_once('/')
            .map_or((text, None), |(a, b)| (a, Some(b)));
        let address = address.parse().map_err(|_| problem)?;
        let length = aligned(address).1;
        match bits.map_or(Ok(length), str::parse) {
            Ok(bits) if bits <= length => Ok(Self { address, bits }),
            _ => Err(problem),
        }
    }
}

impl Network {
    fn contains(self, address: IpAddr) -> bool {
        let ((own, own_length), (other, length)) = (aligned(self.address), aligned(address));
        own_length == length && (own ^ other).leading_zeros() >= self.bits
    }
}

/// With no list, only this computer is let in.
fn admits(allowed: &[Network], peer: IpAddr) -> bool {
    match allowed {
        [] => peer.to_canonical().is_loopback(),
        _ => allowed.iter().any(|network| network.contains(peer)),
    }
}

/// Serve senders from threads of their own, and return the address.
pub(crate) fn listen(
    hub: &Arc<Hub>,
    address: SocketAddr,
    allowed: Vec<Network>,
) -> anyhow::Result<SocketAddr> {
    let listener = TcpListener::bind(address)
        .with_context(|| format!("cannot listen for grbl senders on {address}"))?;
    let (address, hub, seats) = (listener.local_addr()?, Arc::clone(hub), Arc::new(()));
    thread::Builder::new().name("grbl".into()).spawn(move || {
        loop {
            let Ok((stream, peer)) = listener.accept() else {
                thread::sleep(Duration::from_millis(100));
                continue;
            };
            if !admits(&allowed, peer.ip()) {
                warn(format_args!(
                    "{} is not in --allow, and was turned away",
                    peer.ip()
                ));
            } else if Arc::strong_count(&seats) <= MOST_CONNECTIONS {
                let (hub, seat) = (Arc::clone(&hub), Arc::clone(&seats));
                // A connection that breaks has simply ended.
                let talk = move || drop((converse(&hub, stream, peer), seat));
                drop(thread::Builder::new().name("grbl".into()).spawn(talk));
            }
        }
    })?;
    Ok(address)
}

fn converse(hub: &Arc<Hub>, mut stream: TcpStream, peer: SocketAddr) -> io::Result<()> {
    stream.set_nodelay(true)?;
    // A pulled cable must end a jog too.
    sockopt::set_socket_keepalive(&stream, true)?;
    sockopt::set_tcp_keepidle(&stream, Duration::from_secs(1))?;
    sockopt::set_tcp_keepintvl(&stream, Duration::from_secs(1))?;
    sockopt::set_tcp_keepcnt(&stream, 3)?;
    let client = hub.join(format!("the sender at {peer}"));
    let mut session = Session::open(client, stream.try_clone()?)?;
    let mut buffer = [0; 4096];
    // Nothing is acted on until it is clear that this is no web page, since `~` in a URL resumes.
    let mut opening = Some(Vec::new());
    while let Ok(count @ 1..) = stream.read(&mut buffer) {
        let Some(head) = &mut opening else {
            session.receive(&buffer[..count]);
            continue;
        };
        head.extend(&buffer[..count]);
        if WEB_OPENINGS.iter().any(|web| head.starts_with(web)) {
            return stream.shutdown(std::net::Shutdown::Both);
        }
        if !WEB_OPENINGS.iter().any(|web| web.starts_with(head)) {
            session.receive(head);
            opening = None;
        }
    }
    session.close();
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_listed_addresses_are_admitted() {
        let list = ["192.0.2.0/25", "2001:db8::1"].map(|text| text.parse().unwrap());
        let admitted = |list: &[Network], peer: &str| admits(list, peer.parse().unwrap());
        for peer in ["192.0.2.127", "::ffff:192.0.2.1", "2001:db8::1"] {
            assert!(admitted(&list, peer), "{peer}");
            assert!(!admitted(&[], peer), "{peer}");
        }
        for peer in ["192.0.2.128", "2001:db8::2", "c000:200::", "127.0.0.1"] {
            assert!(!admitted(&list, peer), "{peer}");
        }
        assert!(admitted(&[], "127.0.0.1") && admitted(&[], "::1"));
        assert!("192.0.2.0/33".parse::<Network>().is_err());
    }
}
