//! Recognising files that are not this G-code at all.

use super::{Line, Spot};
use crate::ErrorKind;
use crate::error::Fault;

const POST: &str = "write the job again with a LinuxCNC or grbl post-processor";

/// Replaces the fault of a line that is in another language by one that names the language.
pub(crate) fn name_foreign(fault: Fault, text: &[u8]) -> Fault {
    use ErrorKind::*;
    let unreadable = matches!(
        fault.kind,
        Syntax | BadNumber | Unsupported | Flow | LineTooLong
    );
    match recognise(text).filter(|_| unreadable) {
        Some((what, help)) => Fault::new(Foreign, Spot::LINE, format!("this is {what}"), help),
        None => fault,
    }
}

/// What a line is, if it is typical of another language, and what to do.
pub(crate) fn recognise(text: &[u8]) -> Option<(&'static str, &'static str)> {
    let mut line = Line::default();
    line.squeeze(text);
    let whole = String::from_utf8_lossy(&line.code);
    let code = whole.trim_start_matches(|c: char| c == 'N' || c.is_ascii_digit());
    let starts = |signs: &str| signs.split(' ').any(|sign| code.starts_with(sign));
    let contains = |signs: &str| signs.split(' ').any(|sign| code.contains(sign));
    let ends = |signs: &str| signs.split(' ').any(|sign| code.ends_with(sign));
    let assigns_r = code.strip_prefix('R').is_some_and(|rest| {
        rest.trim_start_matches(|c: char| c.is_ascii_digit())
            .starts_with('=')
    });

    Some(if starts("\u{2030}STEPSEG") {
        (
            "a segment table, not G-code",
            "give it to `stepgate sim` or `stepgate run`",
        )
    } else if line.code.iter().any(|&byte| byte < 9) || starts("%PDF") {
        ("a binary file, not G-code", "export the job as G-code text")
    } else if starts("BEGINPGM ENDPGM BLKFORM TOOLCALL TOOLDEF CYCLDEF CALLLBL LBL LX LY LZ CCX")
        || contains("FMAX")
        || starts("%") && ends("G70* G71* G71")
    {
        ("a Heidenhain program, not G-code", POST)
    } else if starts("%_N_ %MPF DEFREAL DEFINT DEFBOOL DEFSTRING PROC EXTERN MSG WORKPIECE T=")
        || starts("CYCLE MCALL TRANS ATRANS TRAFOOF STOPRE")
        || contains("SUPA GOTOF GOTOB CR= =AC =IC G710 G642 X= Y= Z=") && !starts("% $ # <")
        || assigns_r
    {
        ("a Siemens Sinumerik program, not G-code", POST)
    } else if starts("IF[ WHILE[ GOTO G65P") {
        let help = "write conditions and loops as O-words, such as `o1 while [#1 LT 5]`";
        ("Fanuc's macro language, which is not supported", help)
    } else if starts("%FSL %MOMM %MOIN %TF. %ADD") || starts("G04") && ends("*") {
        (
            "a Gerber file, not G-code",
            "make a job from it with `stepgate cam pcb`",
        )
    } else if starts("METRIC INCH FMAT") {
        (
            "an Excellon drill file, not G-code",
            "make a job from it with `stepgate cam pcb`",
        )
    } else if starts("<?XML <SVG") || code == "SECTION" {
        (
            "a drawing, not G-code",
            "make a job from it with `stepgate cam drawing`",
        )
    } else if code == "IN" {
        (
            "an HPGL plot, not G-code",
            "export the drawing as SVG or DXF for `stepgate cam drawing`",
        )
    } else if starts("<!DOCTYPE <HTML") {
        ("a web page, not G-code", "download the raw file instead")
    } else if starts("{\\RTF") {
        ("rich text, not G-code", "save it as plain text")
    } else {
        return None;
    })
}
