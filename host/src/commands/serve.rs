//! `stepgate serve`.

use std::io::{self, Write};
use std::net::{Ipv4Addr, SocketAddr, ToSocketAddrs};
use std::path::PathBuf;
use std::sync::{Arc, mpsc};
use std::thread;

use anyhow::ensure;
use ipnet::IpNet;
use stepgate_control::controller::{Client, Event};

use crate::cli::{Connected, ControllerArgs, on_signal};
use crate::grbl::{self, Pty};
use crate::web::{self, Access};

/// Be the machine's controller, for grbl senders and a web console
///
/// With none of --grbl, --pty and --http, it serves the console on 127.0.0.1:8080 and grbl on
/// 127.0.0.1:2323.
#[derive(clap::Args)]
#[command(after_help = "Examples:\n  stepgate serve --simulate\n  \
    stepgate serve -m laser.toml --http 0.0.0.0:8080 --grbl 0.0.0.0:2323 --allow 192.168.1.20")]
pub(super) struct Args {
    /// Speak grbl over TCP here (a port alone means 127.0.0.1)
    #[arg(long, value_name = "ADDR:PORT", value_parser = address)]
    grbl: Option<SocketAddr>,
    /// Speak grbl on a pseudo-terminal, and make this link to it
    #[arg(long, value_name = "LINK")]
    pty: Option<PathBuf>,
    /// Serve the web console and its API here (a port alone means 127.0.0.1)
    #[arg(long, value_name = "ADDR:PORT", value_parser = address)]
    http: Option<SocketAddr>,
    /// Who may use the grbl port; needed beyond loopback (repeatable)
    #[arg(long, value_name = "ADDR[/BITS]", value_delimiter = ',', value_parser = grbl::network)]
    allow: Vec<IpNet>,
    /// The file with the web token, made if missing [default beyond loopback: in the state folder]
    #[arg(long, value_name = "FILE")]
    token_file: Option<PathBuf>,
    /// A further host name under which the console is reached (repeatable)
    #[arg(long, value_name = "NAME")]
    http_name: Vec<String>,
    #[command(flatten)]
    controller: ControllerArgs,
}

fn local(port: u16) -> SocketAddr {
    (Ipv4Addr::LOCALHOST, port).into()
}

fn address(text: &str) -> Result<SocketAddr, &'static str> {
    if let Ok(port) = text.strip_prefix(':').unwrap_or(text).parse() {
        return Ok(local(port));
    }
    let found = text.to_socket_addrs().ok();
    let found = found.and_then(|all| all.min_by_key(SocketAddr::is_ipv6));
    found.ok_or("expected an address and a port, as in 127.0.0.1:8080")
}

pub(super) fn run(mut args: Args) -> anyhow::Result<()> {
    if args.grbl.is_none() && args.pty.is_none() && args.http.is_none() {
        (args.grbl, args.http) = (Some(local(2323)), Some(local(8080)));
    }
    ensure!(
        !args.allow.is_empty() || args.grbl.is_none_or(|address| address.ip().is_loopback()),
        "grbl has no password, so beyond loopback --grbl needs --allow with the senders' addresses"
    );
    let controller = args.controller.connect(|_, _| {})?;
    let handle = controller.handle();
    let mut lines = Vec::new();
    if let Some(address) = args.grbl {
        lines.push(format!(
            "grbl     {}",
            grbl::listen(&handle, address, args.allow.clone())?
        ));
    }
    let _pty = args
        .pty
        .as_ref()
        .map(|link| Pty::serve(&handle, link))
        .transpose()?;
    lines.extend(
        args.pty
            .iter()
            .map(|link| format!("pty      {}", link.display())),
    );
    if let Some(address) = args.http {
        lines.extend(serve_console(&controller, address, &args)?);
    }
    if let Some(record) = handle.unfinished() {
        lines.push(format!(
            "{} stopped at line {}, and can be resumed",
            record.job, record.line
        ));
    }
    let closer = Arc::clone(&handle);
    on_signal(move |_| closer.close())?;

    // A terminal that does not take the log must not hold the controller up.
    let (log, logged) = mpsc::sync_channel(100);
    let witness = Client::join(&handle, "the log");
    witness.listen(Box::new(move |event| {
        if let Event::Alarm(alarm) = event {
            drop(log.try_send(alarm.text.clone()));
        }
    }));
    thread::spawn(move || {
        logged
            .iter()
            .try_for_each(|text| writeln!(io::stderr(), "alarm: {text}"))
    });
    drop(writeln!(
        io::stdout(),
        "{}\n{} is ready",
        lines.join("\n"),
        handle.machine().name
    ));
    controller.serve()
}

fn serve_console(
    controller: &Connected,
    address: SocketAddr,
    args: &Args,
) -> anyhow::Result<Vec<String>> {
    let public = !address.ip().is_loopback();
    let handle = controller.handle();
    let usual = handle
        .store()
        .filter(|_| public)
        .map(|store| store.path_of("token"));
    let file = args.token_file.clone().or(usual);
    let mut names = args.http_name.clone();
    let own = rustix::system::uname()
        .nodename()
        .to_string_lossy()
        .into_owned();
    if public {
        names.extend([format!("{own}.local"), own.clone()]);
    }
    let access = Access {
        token: file.as_deref().map(Access::token_from).transpose()?,
        names,
        public,
    };
    let address = web::listen(&handle, controller.remote.clone(), address, access)?;
    let site = match address.ip().is_unspecified() {
        true => format!("{own}:{}", address.port()),
        false => address.to_string(),
    };
    let token = file.map(|file| format!("token    in {}", file.display()));
    Ok([format!("console  http://{site}/")]
        .into_iter()
        .chain(token)
        .collect())
}
