//! The grbl port. The protocol has no password, so addresses decide who gets in.

use std::io::{self, Read};
use std::net::{IpAddr, Shutdown, SocketAddr, TcpListener, TcpStream};
use std::sync::Arc;
use std::thread;
use std::time::Duration;

use anyhow::Context;
use ipnet::IpNet;
use rustix::net::sockopt;
use stepgate_control::controller::{Client, Handle};

use super::session::Session;
use crate::seats::{Seat, Seats};
use crate::warning::warn;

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

/// Reads an address, or with `/bits` a range of them.
pub(crate) fn network(text: &str) -> Result<IpNet, &'static str> {
    let single = text
        .parse()
        .map(|address: IpAddr| address.to_canonical().into());
    let problem = "expected an address such as 192.168.1.20, or a range such as 192.168.1.0/24";
    single.or_else(|_| text.parse()).map_err(|_| problem)
}

/// With no list, only this computer is let in.
fn admits(allowed: &[IpNet], peer: IpAddr) -> bool {
    match allowed {
        [] => peer.to_canonical().is_loopback(),
        _ => allowed
            .iter()
            .any(|network| network.contains(&peer.to_canonical())),
    }
}

/// Serve senders from threads of their own, and return the address.
pub(crate) fn listen(
    handle: &Arc<Handle>,
    address: SocketAddr,
    allowed: Vec<IpNet>,
) -> anyhow::Result<SocketAddr> {
    let listener = TcpListener::bind(address)
        .with_context(|| format!("cannot listen for grbl senders on {address}"))?;
    let (address, handle) = (listener.local_addr()?, Arc::clone(handle));
    let seats = Seats::new(MOST_CONNECTIONS);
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
            } else if let Ok(seat) = seats.admit(&stream) {
                let handle = Arc::clone(&handle);
                // A connection that breaks has simply ended.
                let talk = move || drop(converse(&handle, stream, peer, &seat));
                drop(thread::Builder::new().name("grbl".into()).spawn(talk));
            }
        }
    })?;
    Ok(address)
}

fn converse(
    handle: &Arc<Handle>,
    mut stream: TcpStream,
    peer: SocketAddr,
    seat: &Seat,
) -> io::Result<()> {
    stream.set_nodelay(true)?;
    // A pulled cable must end a jog too.
    sockopt::set_socket_keepalive(&stream, true)?;
    sockopt::set_tcp_keepidle(&stream, Duration::from_secs(1))?;
    sockopt::set_tcp_keepintvl(&stream, Duration::from_secs(1))?;
    sockopt::set_tcp_keepcnt(&stream, 3)?;
    let client = Client::join(handle, format!("the sender at {peer}"));
    let mut session = Session::open(client, stream.try_clone()?)?;
    let mut buffer = [0; 4096];
    // Nothing is acted on until it is clear that this is no web page, since `~` in a URL resumes.
    let mut opening = Some(Vec::new());
    while let Ok(count @ 1..) = stream.read(&mut buffer) {
        let mut bytes = buffer[..count].to_vec();
        if let Some(mut head) = opening.take() {
            head.append(&mut bytes);
            if WEB_OPENINGS.iter().any(|web| head.starts_with(web)) {
                return stream.shutdown(Shutdown::Both);
            }
            match WEB_OPENINGS.iter().any(|web| web.starts_with(&head)) {
                true => opening = Some(head),
                false => bytes = head,
            }
        }
        if !session.receive(&bytes) {
            return stream.shutdown(Shutdown::Both);
        }
        seat.touch(session.has_control());
    }
    session.close();
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_listed_addresses_are_admitted() {
        let list = ["192.0.2.0/25", "2001:db8::1"].map(|text| network(text).unwrap());
        let admitted = |list: &[IpNet], peer: &str| admits(list, peer.parse().unwrap());
        for peer in ["192.0.2.127", "::ffff:192.0.2.1", "2001:db8::1"] {
            assert!(admitted(&list, peer), "{peer}");
            assert!(!admitted(&[], peer), "{peer}");
        }
        for peer in ["192.0.2.128", "2001:db8::2", "c000:200::", "127.0.0.1"] {
            assert!(!admitted(&list, peer), "{peer}");
        }
        assert!(admitted(&[], "127.0.0.1") && admitted(&[], "::1"));
        assert!(network("192.0.2.0/33").is_err());
    }
}
