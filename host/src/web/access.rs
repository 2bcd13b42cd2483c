//! Who may use the web side. A browser lets any page send requests to any address, so being on
//! loopback is not enough.

use std::fs;
use std::io::Write;
use std::net::IpAddr;
use std::os::unix::fs::OpenOptionsExt;
use std::path::Path;

use anyhow::{Context, ensure};
use http::header::{AUTHORIZATION, COOKIE, HOST, ORIGIN};
use http::{HeaderMap, StatusCode};
use rustix::rand::{GetRandomFlags, getrandom};

use super::problem::Problem;

pub(super) const COOKIE_NAME: &str = "stepgate";
const SHORTEST_TOKEN: usize = 16;

/// The rules of one server.
#[derive(Clone, Debug, Default)]
pub(crate) struct Access {
    pub token: Option<String>,
    /// The names under which it may be asked for, besides its addresses and `localhost`.
    pub names: Vec<String>,
    /// Whether it listens beyond loopback.
    pub public: bool,
}

impl Access {
    /// Read the token, or make one that only this user can read.
    pub fn token_from(path: &Path) -> anyhow::Result<String> {
        if !path.exists() {
            let mut bytes = [0; 16];
            getrandom(&mut bytes, GetRandomFlags::empty())?;
            let mut options = fs::OpenOptions::new();
            let file = options.write(true).create_new(true).mode(0o600).open(path);
            file.and_then(|mut file| writeln!(file, "{:032x}", u128::from_ne_bytes(bytes)))
                .with_context(|| format!("cannot write the token to {}", path.display()))?;
        }
        let bytes = fs::read(path)
            .with_context(|| format!("cannot read the token in {}", path.display()))?;
        let token = stepgate_gcode::decode_text(&bytes).trim().to_owned();
        let plain = |byte: u8| byte.is_ascii_alphanumeric() || b"-_".contains(&byte);
        ensure!(
            token.len() >= SHORTEST_TOKEN && token.bytes().all(plain),
            "{}: a token is at least {SHORTEST_TOKEN} letters, digits, - or _",
            path.display()
        );
        Ok(token)
    }

    /// Refuse a request that another site's page has made, directly or through a name of its own
    /// that it has pointed at this computer.
    pub(super) fn check_site(&self, headers: &HeaderMap) -> Result<(), Problem> {
        let text = |name| headers.get(name).map(|value| value.to_str().unwrap_or(""));
        let host = text(HOST).unwrap_or("");
        if !self.is_own(host) {
            let text = "this server does not go by that name; see --http-name";
            return Err(Problem::new(StatusCode::FORBIDDEN, text));
        }
        let same = |origin: &str| {
            let site = origin
                .strip_prefix("http://")
                .or(origin.strip_prefix("https://"));
            site.is_some_and(|site| site.eq_ignore_ascii_case(host))
        };
        // A link from elsewhere may open the console, but nothing may be fetched from there.
        let has = |name, values: &[&str]| {
            let value = headers.get(name);
            value.is_some_and(|value| values.iter().any(|own| value == own))
        };
        let embedded = has("sec-fetch-site", &["cross-site", "same-site"])
            && !has("sec-fetch-dest", &["document"]);
        if embedded || !text(ORIGIN).is_none_or(same) {
            let text = "requests from other sites are refused";
            return Err(Problem::new(StatusCode::FORBIDDEN, text));
        }
        Ok(())
    }

    fn is_own(&self, host: &str) -> bool {
        let name = match host.rsplit_once(':') {
            Some((name, port)) if port.parse::<u16>().is_ok() => name,
            _ => host,
        };
        match name.trim_matches(['[', ']']).parse::<IpAddr>() {
            Ok(address) => self.public || address.is_loopback(),
            Err(_) => (self.names.iter().map(String::as_str))
                .chain(["localhost"])
                .any(|own| own.eq_ignore_ascii_case(name)),
        }
    }

    pub(super) fn has_token(&self, headers: &HeaderMap) -> bool {
        let texts = |name| headers.get_all(name).into_iter().flat_map(|v| v.to_str());
        let bearer = texts(AUTHORIZATION).filter_map(|text| text.strip_prefix("Bearer "));
        let cookies = texts(COOKIE).flat_map(|text| text.split(';'));
        let cookie = cookies.filter_map(|c| c.trim().strip_prefix(COOKIE_NAME)?.strip_prefix('='));
        self.token.is_none() || bearer.chain(cookie).any(|given| self.is_token(given))
    }

    /// Takes as long for a near miss as for a far one.
    pub(super) fn is_token(&self, given: &str) -> bool {
        self.token.as_ref().is_some_and(|token| {
            let pairs = token.bytes().zip(given.bytes());
            token.len() == given.len() && pairs.fold(0, |sum, (a, b)| sum | a ^ b) == 0
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn passes(access: &Access, headers: &[(&'static str, &str)]) -> bool {
        let mut map = HeaderMap::new();
        for (name, value) in headers {
            map.append(*name, value.parse().unwrap());
        }
        access.check_site(&map).is_ok() && access.has_token(&map)
    }

    #[test]
    fn other_sites_and_names_are_refused() {
        let access = Access::default();
        for host in ["localhost:8080", "127.0.0.1:8080", "[::1]:8080", "[::1]"] {
            let origin = format!("http://{host}");
            assert!(passes(&access, &[("host", host), ("origin", &origin)]));
        }
        for host in ["other.example", "localhost.other.example", "192.0.2.1", ""] {
            assert!(!passes(&access, &[("host", host)]), "{host}");
        }
        for origin in ["null", "http://localhost:81", "http://other.example"] {
            assert!(!passes(
                &access,
                &[("host", "localhost:80"), ("origin", origin)]
            ));
        }
        let picture = [("host", "localhost"), ("sec-fetch-site", "cross-site")];
        assert!(!passes(&access, &picture));
    }

    #[test]
    fn a_public_server_wants_its_whole_token() {
        let access = Access {
            token: Some("0123456789abcdef".into()),
            names: vec!["laser.example".into()],
            public: true,
        };
        let with = |name, value| passes(&access, &[("host", "laser.example"), (name, value)]);
        assert!(with("authorization", "Bearer 0123456789abcdef"));
        assert!(with("cookie", "a=b; stepgate=0123456789abcdef"));
        assert!(!with("authorization", "Bearer 0123456789abcde"));
        assert!(!with("cookie", "stepgate="));
        assert!(!passes(&access, &[("host", "192.0.2.1")]));
    }
}
