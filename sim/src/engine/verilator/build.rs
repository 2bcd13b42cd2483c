//! Turns Verilog into a shared library, once: the result is kept under a hash of its sources.

use std::ffi::{CStr, CString, c_void};
use std::hash::{DefaultHasher, Hash, Hasher};
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::ptr::NonNull;
use std::{env, fs, io};

use super::error::VerilatorError;

const HARNESS_CPP: &str = include_str!("harness.cpp");
const ARGUMENTS: &str = "--cc --exe --build -j 0 --top-module harness -O3 \
    --x-assign 0 --x-initial 0 --no-timing -Wno-fatal -Wno-lint -Wno-style \
    -MAKEFLAGS OPT_FAST=-O1 -MAKEFLAGS OPT_GLOBAL=-O0 -CFLAGS -fPIC -LDFLAGS -shared \
    --Mdir objects -o board.so design.v harness.cpp";

/// The library of `verilog`, whose top module is `harness`.
pub(super) fn library(verilog: &str) -> Result<Library, VerilatorError> {
    let mut hasher = DefaultHasher::new();
    (verilog, HARNESS_CPP, ARGUMENTS, env::consts::ARCH).hash(&mut hasher);
    let cached = cache_folder().map(|folder| folder.join(format!("{:016x}.so", hasher.finish())));
    // One that no longer loads, as after a change of the C++ library, is built again.
    if let Some(library) = cached.as_deref().and_then(|path| Library::load(path).ok()) {
        return Ok(library);
    }
    let folder = tempfile::tempdir()?;
    let built = compile(verilog, folder.path())?;
    if let Some(path) = cached {
        // Without a cache it is only slower.
        let _ = keep(&built, &path);
    }
    Library::load(&built)
}

fn cache_folder() -> Option<PathBuf> {
    let absolute = |name| Some(PathBuf::from(env::var_os(name)?)).filter(|path| path.is_absolute());
    let base = absolute("XDG_CACHE_HOME").or_else(|| Some(absolute("HOME")?.join(".cache")))?;
    Some(base.join("stepgate/verilator"))
}

fn compile(verilog: &str, folder: &Path) -> Result<PathBuf, VerilatorError> {
    fs::write(folder.join("design.v"), verilog)?;
    fs::write(folder.join("harness.cpp"), HARNESS_CPP)?;
    let output = Command::new("verilator")
        .args(ARGUMENTS.split_whitespace())
        .current_dir(folder)
        .env_remove("MAKEFLAGS")
        .stdin(Stdio::null())
        .output()
        .map_err(|error| match error.kind() {
            io::ErrorKind::NotFound => VerilatorError::Missing,
            _ => error.into(),
        })?;
    if output.status.success() {
        return Ok(folder.join("objects/board.so"));
    }
    let printed = String::from_utf8_lossy(&output.stderr);
    let is_cause = |line: &&str| {
        let signs = ["%Error", "error:", "not found", "No such file"];
        signs.iter().any(|sign| line.contains(sign))
    };
    let cause = printed.lines().find(is_cause).or(printed.lines().last());
    Err(VerilatorError::Failed(cause.unwrap_or_default().to_owned()))
}

/// By way of a draft, so that another process never loads half a file.
fn keep(built: &Path, path: &Path) -> io::Result<()> {
    let folder = path.parent().ok_or(io::ErrorKind::NotFound)?;
    fs::create_dir_all(folder)?;
    stepgate_files::write_synced(path, &fs::read(built)?)
}

/// A library that stays loaded, because Verilator's runtime has thread-local destructors.
pub(super) struct Library(NonNull<c_void>);

impl Library {
    fn load(path: &Path) -> Result<Self, VerilatorError> {
        let name = CString::new(path.as_os_str().as_bytes()).map_err(io::Error::from)?;
        // SAFETY: `compile` made it, and its initialisers are only those of Verilator's runtime.
        let handle = unsafe { libc::dlopen(name.as_ptr(), libc::RTLD_NOW | libc::RTLD_LOCAL) };
        let failed = || VerilatorError::Failed(format!("cannot load {}", path.display()));
        NonNull::new(handle).map(Self).ok_or_else(failed)
    }

    pub fn function(&self, name: &CStr) -> Result<*mut c_void, VerilatorError> {
        // SAFETY: the handle is never closed.
        let address = unsafe { libc::dlsym(self.0.as_ptr(), name.as_ptr()) };
        let missing = || VerilatorError::Failed(format!("its library has no {name:?}"));
        NonNull::new(address)
            .map(NonNull::as_ptr)
            .ok_or_else(missing)
    }
}
