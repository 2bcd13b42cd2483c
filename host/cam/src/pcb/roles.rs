//! Tells what each file of a board is for, from its content and its name.

use std::fmt;
use std::str::FromStr;

/// A side of the board.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Side {
    /// The side that Gerber files are seen from.
    Top,
    /// The other side, which is mirrored to make it.
    Bottom,
}

/// What a file is used for.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Role {
    /// Tracks and pads.
    Copper(Side),
    /// The openings in the solder mask.
    Mask(Side),
    /// The areas that get solder paste.
    Paste(Side),
    /// The board's edge and its cut-outs.
    Outline,
    /// Holes and slots.
    Drill,
    /// Vias from one side to the next copper layer.
    Blind(Side),
    /// Other holes that do not go through. They are counted, but not made.
    Buried,
    /// Nothing.
    Ignore,
}

const ROLE_NAMES: [(Role, &str); 12] = [
    (Role::Copper(Side::Top), "top-copper"),
    (Role::Copper(Side::Bottom), "bottom-copper"),
    (Role::Mask(Side::Top), "top-mask"),
    (Role::Mask(Side::Bottom), "bottom-mask"),
    (Role::Paste(Side::Top), "top-paste"),
    (Role::Paste(Side::Bottom), "bottom-paste"),
    (Role::Outline, "outline"),
    (Role::Drill, "drill"),
    (Role::Blind(Side::Top), "top-blind"),
    (Role::Blind(Side::Bottom), "bottom-blind"),
    (Role::Buried, "buried"),
    (Role::Ignore, "ignore"),
];

impl Role {
    pub(super) fn is_holes(self) -> bool {
        matches!(self, Self::Drill | Self::Blind(_) | Self::Buried)
    }
}

impl fmt::Display for Side {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(if *self == Self::Top { "top" } else { "bottom" })
    }
}

impl fmt::Display for Role {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(
            ROLE_NAMES
                .iter()
                .find(|named| named.0 == *self)
                .map_or("", |named| named.1),
        )
    }
}

impl FromStr for Role {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let role = ROLE_NAMES
            .iter()
            .find(|named| named.1 == text)
            .map(|named| named.0);
        role.ok_or_else(|| {
            format!(
                "`{text}` is not one of {}",
                ROLE_NAMES.map(|named| named.1).join(", ")
            )
        })
    }
}

/// The formats that are read.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Format {
    Gerber,
    Excellon,
}

/// Why a file has its role. Of two files for one role, the one with the earlier ground wins.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Ground {
    User,
    Content,
    Attribute,
    Extension,
    Name,
    /// A mechanical layer, which often holds the outline.
    Habit,
    /// A layer of slots and cut-outs, which may hold the edge too.
    Milling,
    /// A layer or a list of places that may shape the board, for all that is known.
    Unknown,
    Silkscreen,
    Inner,
    OtherLayer,
    OtherFile,
    Superseded,
}

impl Ground {
    pub(super) fn explained(self) -> &'static str {
        match self {
            Self::User => "by --layer",
            Self::Content => "by its content",
            Self::Attribute => "by its attribute",
            Self::Extension => "by its extension",
            Self::Name => "by its name",
            Self::Habit => "as a mechanical layer",
            Self::Milling => "as a milling layer",
            Self::Unknown => "not recognised",
            Self::Silkscreen => "silkscreen",
            Self::Inner => "inner copper",
            Self::OtherLayer => "another Gerber layer",
            Self::OtherFile => "neither Gerber nor Excellon",
            Self::Superseded => "another file has its role",
        }
    }
}

pub(super) fn format_of(text: &str) -> Option<Format> {
    let lines = || text.lines().take(2000).map(str::trim);
    let is_hole = |line: &str| line.starts_with(['X', 'Y']) && super::words::split(line).is_some();
    let is_tool = |line: &str| line.starts_with('T') && super::words::split(line).is_some();
    let first = lines().find(|line| !line.is_empty()).unwrap_or("");
    let starts_as_gerber = ["G04", "%FS", "%MO", "%TF", "G75*", "G70*", "G71*"]
        .iter()
        .any(|start| first.starts_with(start));
    if lines().any(|line| line == "M48") || lines().any(is_hole) && lines().any(is_tool) {
        Some(Format::Excellon)
    } else if starts_as_gerber
        || lines()
            .any(|line| (line.contains("%FS") || line.starts_with("FS")) && line.contains('*'))
    {
        Some(Format::Gerber)
    } else {
        None
    }
}

/// The role of a file. One that is named as a layer keeps that role whatever it holds, so that
/// a damaged layer is an error and is not passed over.
pub(super) fn recognise(name: &str, text: &str) -> (Role, Ground) {
    let name = name.rsplit(['/', '\\']).next().unwrap_or(name);
    let extension = name
        .rsplit_once('.')
        .map_or(String::new(), |parts| parts.1.to_ascii_lowercase());
    let named_format = ["gbr", "ger", "drl", "xln", "drd", "exc"].contains(&extension.as_str());
    // Altium's drill file and its reports all end in .txt.
    let emptied =
        extension == "txt" && "M48".starts_with(text.trim_start_matches(['%', '\r', '\n']).trim());
    let defines_tool = |line: &str| {
        let words = super::words::split(line).unwrap_or_default();
        matches!(
            words[..],
            [('T', _), .., ('C', _)] | [('T', _), ('C', _), ..]
        )
    };
    let is_job = ["nc", "ngc", "gcode", "tap"].contains(&extension.as_str())
        && !text
            .lines()
            .take(2000)
            .any(|line| line.trim() == "M48" || defines_tool(line));
    let has_places = !is_job && text.lines().take(2000).any(super::words::has_coordinates);
    match format_of(text).filter(|_| !is_job) {
        Some(Format::Excellon) => (Role::Drill, Ground::Content),
        Some(Format::Gerber) => (by_attribute(text))
            .or_else(|| by_extension(&extension))
            .or_else(|| by_words(name))
            .or_else(|| by_words(text.lines().next()?.strip_prefix("G04 Layer:")?))
            .or((extension == "gm1").then_some((Role::Outline, Ground::Habit)))
            .unwrap_or((Role::Ignore, Ground::Unknown)),
        None if named_format && !extension.starts_with('g') => (Role::Drill, Ground::Extension),
        None => (by_extension(&extension).filter(|_| extension.starts_with('g')))
            .or_else(|| {
                by_words(name).filter(|found| named_format || emptied && found.0 == Role::Drill)
            })
            .filter(|found| found.0 != Role::Ignore)
            .or(has_places.then_some((Role::Ignore, Ground::Unknown)))
            .unwrap_or((Role::Ignore, Ground::OtherFile)),
    }
}

fn by_attribute(text: &str) -> Option<(Role, Ground)> {
    let value = text
        .split_once("TF.FileFunction,")?
        .1
        .split_once('*')?
        .0
        .to_ascii_lowercase();
    let fields: Vec<&str> = value.split(',').collect();
    let side = [("top", Side::Top), ("bot", Side::Bottom)]
        .into_iter()
        .find(|side| fields.iter().any(|field| field.starts_with(side.0)));
    let role = match (fields[0], side) {
        ("copper", Some((_, side))) => Role::Copper(side),
        ("soldermask", Some((_, side))) => Role::Mask(side),
        ("paste" | "solderpaste", Some((_, side))) => Role::Paste(side),
        ("profile", _) => Role::Outline,
        ("plated" | "nonplated" | "mixedplating", _) => Role::Drill,
        ("copper", None) => return Some((Role::Ignore, Ground::Inner)),
        ("legend", _) => return Some((Role::Ignore, Ground::Silkscreen)),
        ("other", _) => return None,
        ("vcut" | "depthrout", _) => return Some((Role::Ignore, Ground::Unknown)),
        _ => return Some((Role::Ignore, Ground::OtherLayer)),
    };
    Some((role, Ground::Attribute))
}

/// Protel's extensions, which most programs follow, and those of Eagle's old CAM jobs.
fn by_extension(extension: &str) -> Option<(Role, Ground)> {
    let numbered = |start| {
        extension
            .strip_prefix(start)
            .is_some_and(|rest| rest.parse::<u8>().is_ok())
    };
    let role = match extension {
        "gtl" | "cmp" => Role::Copper(Side::Top),
        "gbl" | "sol" => Role::Copper(Side::Bottom),
        "gts" | "stc" | "tsm" | "smt" => Role::Mask(Side::Top),
        "gbs" | "sts" | "bsm" | "smb" => Role::Mask(Side::Bottom),
        "gtp" | "crc" | "tsp" | "spt" => Role::Paste(Side::Top),
        "gbp" | "crs" | "bsp" | "spb" => Role::Paste(Side::Bottom),
        "gml" | "mil" => return Some((Role::Outline, Ground::Milling)),
        "gko" | "gm" | "dim" | "oln" => Role::Outline,
        "gto" | "gbo" | "plc" | "pls" | "sst" | "ssb" => {
            return Some((Role::Ignore, Ground::Silkscreen));
        }
        "gpt" | "gpb" => return Some((Role::Ignore, Ground::OtherLayer)),
        _ if ["gd", "gg"].into_iter().any(numbered) => {
            return Some((Role::Ignore, Ground::OtherLayer));
        }
        _ if ["g", "gp", "gl", "ly"].into_iter().any(numbered) => {
            return Some((Role::Ignore, Ground::Inner));
        }
        _ => return None,
    };
    Some((role, Ground::Extension))
}

/// Goes by the words at the end of a name, since the project's own name comes first.
fn by_words(name: &str) -> Option<(Role, Ground)> {
    const MILLING: [&str; 9] = [
        "mill", "milling", "rout", "route", "routing", "slot", "slots", "cutout", "cutouts",
    ];
    let mut spaced = String::new();
    for (before, letter) in std::iter::once(' ').chain(name.chars()).zip(name.chars()) {
        spaced.extend((before.is_lowercase() && letter.is_uppercase()).then_some(' '));
        spaced.push(if letter.is_alphabetic() {
            letter.to_ascii_lowercase()
        } else {
            ' '
        });
    }
    let filler = [
        "gbr", "ger", "gerber", "art", "pho", "gdo", "layer", "l", "signal", "solder",
    ];
    let words: Vec<&str> = spaced
        .split_whitespace()
        .filter(|word| !filler.contains(word))
        .collect();
    let mut kind: Option<fn(Side) -> Role> = None;
    let mut side = None;
    // PADS names its files as OrCAD names its extensions.
    if let [only @ ("smt" | "smb" | "spt" | "spb" | "sst" | "ssb")] = words[..] {
        return by_extension(only).map(|found| (found.0, found.1.max(Ground::Name)));
    }
    for (place, word) in words.iter().rev().take(3).enumerate() {
        let has = |parts: &[&str]| parts.iter().any(|part| word.contains(part));
        if has(&["silk", "screen", "legend", "overlay"]) || *word == "posi" {
            return Some((Role::Ignore, Ground::Silkscreen));
        } else if ["in", "inner", "internal", "mid"].contains(word) {
            return Some((Role::Ignore, Ground::Inner));
        } else if has(&[
            "assem", "drawing", "court", "crt", "adhes", "glue", "comment",
        ]) || ["fab", "map", "user", "pads", "assy"].contains(word)
        {
            return Some((Role::Ignore, Ground::OtherLayer));
        } else if side.is_none() && has(&["outline", "edge", "profile", "contour", "dimension"]) {
            return Some((Role::Outline, Ground::Name));
        } else if side.is_none() && place == 0 && MILLING.contains(word) {
            return Some((Role::Outline, Ground::Milling));
        } else if side.is_none() && (has(&["drill"]) || ["drl", "pth", "npth"].contains(word)) {
            return Some((Role::Drill, Ground::Name));
        }
        if has(&["paste", "cream", "stencil"]) {
            kind = Some(Role::Paste);
        } else if has(&["mask", "stop", "resist"]) {
            kind = kind.or(Some(Role::Mask));
        } else if has(&["copper"]) || *word == "cu" {
            kind = kind.or(Some(Role::Copper));
        }
        // A lone letter is a side only as KiCad writes it, before the kind: not in `rev_B`.
        let is_letter = |letter: &str| kind.is_some() && *word == letter;
        if word.starts_with("top") || ["front", "primary", "prm"].contains(word) || is_letter("f") {
            side = side.or(Some(Side::Top));
        } else if word.starts_with("bottom")
            || ["bot", "back", "secondary", "sec"].contains(word)
            || is_letter("b")
        {
            side = side.or(Some(Side::Bottom));
        } else if side.is_some() && kind.is_none() {
            break;
        }
        if side.is_some() && kind.is_some() {
            break;
        }
    }
    Some((kind.unwrap_or(Role::Copper)(side?), Ground::Name))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_names_of_common_programs_are_known() {
        for (name, role) in [
            ("edge-top-F_Cu.gbr", "top-copper"),
            ("mask-B.Cu.gbr", "bottom-copper"),
            ("amp-In1_Cu.gbr", "ignore"),
            ("amp-F_Silkscreen.gbr", "ignore"),
            ("amp-F_Fab.gbr", "ignore"),
            ("amp-Edge_Cuts.gbr", "outline"),
            ("amp-PTH-drl_map.gbr", "ignore"),
            ("GerberFiles/soldermask_bottom.gbr", "bottom-mask"),
            ("copper_top_l1.gbr", "top-copper"),
            ("copper_inner_l2.gbr", "ignore"),
            ("amp_Copper_Signal_Bot.gbr", "bottom-copper"),
            ("amp_Pads_Top.gbr", "ignore"),
            ("Gerber_TopPasteMaskLayer.gbr", "top-paste"),
            ("amp.topmask.gbr", "top-mask"),
            ("amp.bottom.gbr", "bottom-copper"),
            ("amp.GTS", "top-mask"),
            ("amp.sol", "bottom-copper"),
            ("amp.GM1", "outline"),
            ("amp.GM13", "ignore"),
            ("amp-Slots.gbr", "outline"),
            ("mill-control.top.gbr", "top-copper"),
            ("amp_rev_B.gbr", "ignore"),
            ("0125_F200_L02.gdo", "ignore"),
            ("l1_primary.art", "top-copper"),
            ("mask_sec.art", "bottom-mask"),
            ("SMT.pho", "top-mask"),
        ] {
            assert_eq!(
                recognise(name, "%FSLAX46Y46*%").0.to_string(),
                role,
                "{name}"
            );
        }
    }

    #[test]
    fn content_comes_before_the_name() {
        assert_eq!(
            recognise("a.gtl", "%TF.FileFunction,Copper,L2,Bot*%").0,
            Role::Copper(Side::Bottom)
        );
        assert_eq!(recognise("a.txt", "%\nM48\n").0, Role::Drill);
        assert_eq!(recognise("drill-report.txt", "Tool  Size").0, Role::Ignore);
        assert_eq!(recognise("emptied.gtl", "").0, Role::Copper(Side::Top));
    }
}
