//! The web console and the HTTP API behind it, which `docs/http-api.md` describes.

mod access;
mod api;
mod files;
mod preview;
mod visitors;

pub(crate) use access::Access;

use std::net::{SocketAddr, TcpListener};
use std::sync::Arc;
use std::time::Duration;

use anyhow::Context;
use oxhttp::Server;
use oxhttp::model::header::{CONTENT_TYPE, LOCATION, SET_COOKIE};
use oxhttp::model::{Body, HeaderValue, Method, Request, Response, StatusCode};

use crate::control::{Hub, Refusal};
use visitors::Visitors;

const HTML: &str = "text/html; charset=utf-8";
const SCRIPT: &str = "text/javascript; charset=utf-8";

const FILES: [(&str, &str, &str); 8] = [
    ("/", HTML, include_str!("console/index.html")),
    ("/style.css", "text/css", include_str!("console/style.css")),
    ("/api.js", SCRIPT, include_str!("console/api.js")),
    ("/dom.js", SCRIPT, include_str!("console/dom.js")),
    ("/jobs.js", SCRIPT, include_str!("console/jobs.js")),
    ("/jog.js", SCRIPT, include_str!("console/jog.js")),
    ("/main.js", SCRIPT, include_str!("console/main.js")),
    ("/path.js", SCRIPT, include_str!("console/path.js")),
];

const HEADERS: [(&str, &str); 4] = [
    (
        "content-security-policy",
        "default-src 'self'; img-src data:; base-uri 'none'; form-action 'self'; frame-ancestors 'none'",
    ),
    ("x-content-type-options", "nosniff"),
    ("referrer-policy", "same-origin"),
    ("cache-control", "no-store"),
];

/// A request that failed.
#[derive(Debug)]
struct Problem {
    status: StatusCode,
    text: String,
}

impl Problem {
    fn new(status: StatusCode, text: impl Into<String>) -> Self {
        Self {
            status,
            text: text.into(),
        }
    }

    fn bad(error: impl std::fmt::Display) -> Self {
        Self::new(StatusCode::BAD_REQUEST, format!("{error:#}"))
    }
}

impl From<Refusal> for Problem {
    fn from(refusal: Refusal) -> Self {
        Self::new(StatusCode::CONFLICT, refusal.text)
    }
}

impl From<anyhow::Error> for Problem {
    fn from(error: anyhow::Error) -> Self {
        Self::new(StatusCode::INTERNAL_SERVER_ERROR, format!("{error:#}"))
    }
}

/// Serve the console from threads of its own, and return the address.
pub(crate) fn listen(
    hub: &Arc<Hub>,
    address: SocketAddr,
    access: Access,
) -> anyhow::Result<SocketAddr> {
    let cannot = || format!("cannot serve the console on {address}");
    // The server does not tell which port it was given, so port 0 is settled first.
    let address = TcpListener::bind(address)
        .with_context(cannot)?
        .local_addr()?;
    let visitors = Visitors::start(hub)?;
    let server = Server::new(move |request| {
        let mut response = respond(request, &access, &visitors).unwrap_or_else(|problem| {
            json(
                problem.status,
                &serde_json::json!({ "error": problem.text }),
            )
        });
        for (name, value) in HEADERS {
            let value = HeaderValue::from_static(value);
            response.headers_mut().insert(name, value);
        }
        response
    });
    let server = server.bind(address).with_max_concurrent_connections(128);
    let server = server.with_global_timeout(Duration::from_secs(60));
    server.spawn().with_context(cannot)?;
    Ok(address)
}

fn respond(
    request: &mut Request<Body>,
    access: &Access,
    visitors: &Visitors,
) -> Result<Response<Body>, Problem> {
    access.check_site(request.headers())?;
    let path = request.uri().path().to_owned();
    let given = parameter(request, "token").filter(|given| path == "/" && access.is_token(given));
    if let Some(token) = given {
        // The token moves to a cookie that no script can read, and leaves the address bar.
        let name = access::COOKIE_NAME;
        let cookie = format!("{name}={token}; Path=/; Max-Age=31536000; HttpOnly; SameSite=Lax");
        let response = Response::builder().status(StatusCode::SEE_OTHER);
        let response = response.header(LOCATION, "/").header(SET_COOKIE, cookie);
        return response.body(Body::empty()).map_err(Problem::bad);
    }
    if !access.has_token(request.headers()) {
        return match path.as_str() {
            "/" => Ok(page(
                StatusCode::UNAUTHORIZED,
                HTML,
                include_str!("console/token.html"),
            )),
            _ => Err(Problem::new(
                StatusCode::UNAUTHORIZED,
                "the token is missing or wrong",
            )),
        };
    }
    if let Some(route) = path.strip_prefix("/api/") {
        let client = visitors.client(request.headers())?;
        return Ok(json(StatusCode::OK, &api::answer(request, route, &client)?));
    }
    match FILES.iter().find(|file| file.0 == path) {
        Some((_, kind, text)) if request.method() == Method::GET => {
            Ok(page(StatusCode::OK, kind, *text))
        }
        _ => Err(Problem::new(StatusCode::NOT_FOUND, "there is no such page")),
    }
}

fn parameter<'a>(request: &'a Request<Body>, name: &str) -> Option<&'a str> {
    let mut pairs = request.uri().query()?.split('&');
    pairs.find_map(|pair| pair.strip_prefix(name)?.strip_prefix('='))
}

fn page(status: StatusCode, kind: &'static str, body: impl Into<Body>) -> Response<Body> {
    let mut response = Response::new(body.into());
    *response.status_mut() = status;
    let kind = HeaderValue::from_static(kind);
    response.headers_mut().insert(CONTENT_TYPE, kind);
    response
}

fn json(status: StatusCode, value: &serde_json::Value) -> Response<Body> {
    page(status, "application/json", value.to_string())
}
