//! The web console and the HTTP API behind it, which `docs/http-api.md` describes.

mod access;
mod api;
mod convert;
mod events;
mod files;
mod macros;
mod preview;
mod problem;
mod relief;
mod server;
mod state;
mod text;
mod visitors;

pub(crate) use access::Access;

use std::net::{SocketAddr, TcpListener};
use std::sync::Arc;

use anyhow::Context;
use http::header::{CONTENT_TYPE, LOCATION, SET_COOKIE};
use http::{HeaderValue, Method, Request, Response, StatusCode};
use stepgate_control::controller::Handle;
use stepgate_sim::Remote;

use api::Api;
use problem::Problem;
use server::{Body, Endless, parameter};

const HTML: &str = "text/html; charset=utf-8";
const SCRIPT: &str = "text/javascript; charset=utf-8";

macro_rules! console_files {
    ($($script:literal),*) => {
        &[
            ("/", HTML, include_str!("console/index.html")),
            ("/style.css", "text/css", include_str!("console/style.css")),
            $((concat!("/", $script), SCRIPT, include_str!(concat!("console/", $script)))),*
        ]
    };
}

const FILES: &[(&str, &str, &str)] = console_files!(
    "api.js",
    "controls.js",
    "dom.js",
    "drawing.js",
    "gcode.js",
    "main.js",
    "panels/commands.js",
    "panels/convert.js",
    "panels/diagnosis.js",
    "panels/guides.js",
    "panels/job.js",
    "panels/jog.js",
    "panels/macros.js",
    "panels/outputs.js",
    "panels/overrides.js",
    "panels/picture.js",
    "panels/position.js",
    "panels/probing.js",
    "panels/progress.js",
    "panels/settings.js",
    "panels/status.js",
    "panels/tabs.js",
    "panels/tools.js",
    "state.js",
    "words.js"
);

const HEADERS: [(&str, &str); 4] = [
    (
        "content-security-policy",
        "default-src 'self'; img-src 'self' data:; base-uri 'none'; form-action 'self'; frame-ancestors 'none'",
    ),
    ("x-content-type-options", "nosniff"),
    ("referrer-policy", "same-origin"),
    ("cache-control", "no-store"),
];

/// Serve the console from threads of its own, and return the address. `remote` works a simulated machine.
pub(crate) fn listen(
    handle: &Arc<Handle>,
    remote: Option<Remote>,
    address: SocketAddr,
    access: Access,
) -> anyhow::Result<SocketAddr> {
    let cannot = || format!("cannot serve the console on {address}");
    let listener = TcpListener::bind(address).with_context(cannot)?;
    let (address, api) = (
        listener.local_addr()?,
        Arc::new(Api::start(handle, remote)?),
    );
    server::spawn(listener, move |request| {
        let mut response = respond(request, &access, &api).unwrap_or_else(|problem| {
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
    })?;
    Ok(address)
}

fn respond(
    request: &mut Request<Body>,
    access: &Access,
    api: &Arc<Api>,
) -> Result<Response<Vec<u8>>, Problem> {
    access.check_site(request.headers())?;
    let path = request.uri().path().to_owned();
    let given = parameter(request, "token").filter(|given| path == "/" && access.is_token(given));
    if let Some(token) = given {
        // The token moves to a cookie that no script can read, and leaves the address bar.
        let name = access::COOKIE_NAME;
        let cookie = format!("{name}={token}; Path=/; Max-Age=31536000; HttpOnly; SameSite=Lax");
        let response = Response::builder().status(StatusCode::SEE_OTHER);
        let response = response.header(LOCATION, "/").header(SET_COOKIE, cookie);
        return response.body(Vec::new()).map_err(Problem::bad);
    }
    if !access.has_token(request.headers()) {
        return match path.as_str() {
            "/" => Ok(page(
                StatusCode::UNAUTHORIZED,
                HTML,
                token_page(parameter(request, "token").is_some()),
            )),
            _ => Err(Problem::new(
                StatusCode::UNAUTHORIZED,
                "the token is missing or wrong",
            )),
        };
    }
    match (request.method(), path.as_str()) {
        (&Method::GET, "/api/events") => return Ok(events(request, api)),
        (&Method::GET, "/api/capture") => {
            let none = || Problem::new(StatusCode::NOT_FOUND, "no picture has been captured");
            let capture = files::capture(&api.handle).ok_or_else(none)?;
            let bytes = std::fs::read(capture.path).map_err(anyhow::Error::from)?;
            return Ok(page(StatusCode::OK, capture.kind, bytes));
        }
        _ => {}
    }
    if let Some(route) = path.strip_prefix("/api/") {
        return Ok(json(StatusCode::OK, &api.answer(request, route)?));
    }
    match FILES.iter().find(|file| file.0 == path) {
        Some((_, kind, text)) if request.method() == Method::GET => {
            Ok(page(StatusCode::OK, kind, *text))
        }
        _ => Err(Problem::new(StatusCode::NOT_FOUND, "there is no such page")),
    }
}

fn token_page(was_wrong: bool) -> String {
    let complaint = match was_wrong {
        true => r#"<p role="alert"><strong>That token is wrong.</strong></p>"#,
        false => "",
    };
    include_str!("console/token.html").replace("<!-- wrong token -->", complaint)
}

fn events(request: &Request<Body>, api: &Arc<Api>) -> Response<Vec<u8>> {
    let (api, name) = (Arc::clone(api), visitors::name_in(request.headers()));
    let mut response = page(StatusCode::OK, "text/event-stream", "");
    (response.extensions_mut()).insert(Endless(Arc::new(move |output| {
        events::push(output, |log_after| api.state_for(&name, log_after))
    })));
    response
}

fn page(status: StatusCode, kind: &'static str, body: impl Into<Vec<u8>>) -> Response<Vec<u8>> {
    let mut response = Response::new(body.into());
    *response.status_mut() = status;
    let kind = HeaderValue::from_static(kind);
    response.headers_mut().insert(CONTENT_TYPE, kind);
    response
}

fn json(status: StatusCode, value: &serde_json::Value) -> Response<Vec<u8>> {
    page(status, "application/json", value.to_string())
}
