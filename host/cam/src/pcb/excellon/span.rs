//! Which copper layers the holes of a drill file join.

use crate::pcb::roles::Side;

/// How far holes reach.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(in crate::pcb) enum Span {
    Through,
    /// From one side to the next copper layer.
    Blind(Side),
    /// Between inner layers, across several of them, or from a side that is not known.
    Partial,
}

/// What a file says about its holes, by its attribute, its header or its name.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(in crate::pcb) enum Claim {
    Certain(Span),
    /// Two layer numbers, from 1 at the top. `partial` if it says that they are not both sides.
    Layers {
        pair: [u32; 2],
        partial: bool,
    },
}

impl Claim {
    pub fn of(name: &str, text: &str) -> Self {
        if text.contains("BackDrill") {
            return Self::Certain(Span::Partial);
        }
        by_attribute(text)
            .or_else(|| by_name(name))
            .or_else(|| by_comment(text))
            .unwrap_or(Self::Certain(Span::Through))
    }

    /// The highest layer number that it shows to exist.
    pub fn last_layer(self) -> u32 {
        match self {
            Self::Layers { pair, partial } => pair[1] + u32::from(partial && pair[0] == 1),
            Self::Certain(_) => 0,
        }
    }

    /// The span on a board whose bottom layer has the number `last`.
    pub fn span(self, last: u32) -> Span {
        match self {
            Self::Certain(span) => span,
            Self::Layers { pair: [1, to], .. } if to >= last => Span::Through,
            Self::Layers { pair: [1, 2], .. } => Span::Blind(Side::Top),
            Self::Layers { pair, .. } if pair == [last - 1, last] => Span::Blind(Side::Bottom),
            Self::Layers { .. } => Span::Partial,
        }
    }
}

fn layers(first: u32, second: u32, partial: bool) -> Option<Claim> {
    let pair = [first.min(second), first.max(second)];
    (1 <= pair[0] && pair[0] < pair[1] && pair[1] <= 64).then_some(Claim::Layers { pair, partial })
}

/// Reads `TF.FileFunction,Plated,1,2,Blind`.
fn by_attribute(text: &str) -> Option<Claim> {
    let value = text.split_once("TF.FileFunction,")?.1;
    let value = value.split(['*', '\r', '\n']).next()?.to_ascii_lowercase();
    let fields: Vec<&str> = value.split(',').map(str::trim).collect();
    let has = |label| fields.contains(&label);
    let pair = || {
        layers(
            fields.get(1)?.parse().ok()?,
            fields.get(2)?.parse().ok()?,
            has("blind"),
        )
    };
    match () {
        () if has("pth") || has("npth") => Some(Claim::Certain(Span::Through)),
        () if has("buried") => Some(Claim::Certain(Span::Partial)),
        () => pair().or(has("blind").then_some(Claim::Certain(Span::Partial))),
    }
}

/// Reads the end of `amp-front-in1.drl`, `Drill_Top_to_Inner1.DRL`, `amp-1-2.drl`, `amp.drd.0102`
/// or `amp.TX1`, since the project's own name comes first.
fn by_name(name: &str) -> Option<Claim> {
    let name = name.rsplit(['/', '\\']).next()?.to_ascii_lowercase();
    let (stem, extension) = name.rsplit_once('.').unwrap_or((&name, ""));
    let numbered = |word: &str, starts: &[&str]| -> Option<u32> {
        (starts.iter()).find_map(|start| word.strip_prefix(start)?.parse().ok())
    };
    if let (4, Ok(both)) = (extension.len(), extension.parse::<u32>()) {
        return layers(both / 100, both % 100, false);
    }
    let mut words = (stem.rsplit(|c: char| !c.is_alphanumeric()))
        .filter(|word| !["", "to", "drl", "drill", "via", "vias", "holes"].contains(word));
    let last = [words.next().unwrap_or(""), words.next().unwrap_or("")];
    let has = |names: &[&str]| last.iter().any(|word| names.contains(word));
    let inner = last
        .iter()
        .find_map(|word| numbered(word, &["inner", "in"]));
    let is_blind = has(&["blind", "microvia", "microvias"]);
    let span = match inner {
        Some(1) if has(&["front", "top"]) => Span::Blind(Side::Top),
        None if is_blind && has(&["top", "front"]) => Span::Blind(Side::Top),
        None if is_blind && has(&["bottom", "back"]) => Span::Blind(Side::Bottom),
        Some(_) => Span::Partial,
        None if is_blind || has(&["buried", "backdrill"]) => Span::Partial,
        None if numbered(extension, &["tx"]).is_some() => Span::Partial,
        None => {
            let [to, from] = last.map(|word| numbered(word, &["l", ""]));
            // Other numbers at the end of a name are a version or a date.
            let is_pair = ["-", "_"]
                .iter()
                .any(|mark| stem.ends_with(&[last[1], last[0]].join(mark)));
            return layers(from?, to?, false).filter(|_| is_pair && from < to);
        }
    };
    Some(Claim::Certain(span))
}

/// Reads `;TYPE=BLIND` or `;Layer: Buried_Via`.
fn by_comment(text: &str) -> Option<Claim> {
    let comments = text
        .lines()
        .take(50)
        .filter_map(|line| line.strip_prefix(';'));
    let is_partial = comments
        .map(|comment| comment.trim().to_ascii_lowercase())
        .any(|comment| {
            (comment.starts_with("type") || comment.starts_with("layer"))
                && (comment.contains("blind") || comment.contains("buried"))
        });
    is_partial.then_some(Claim::Certain(Span::Partial))
}

/// The span of each of a board's drill files. `copper_layers` is how many it is known to have.
pub(in crate::pcb) fn spans(claims: &[Claim], copper_layers: u32) -> Vec<Span> {
    let from_top = |claim: &&Claim| matches!(claim, Claim::Layers { pair: [1, _], .. });
    let says_partial = |claim: &Claim| matches!(claim, Claim::Layers { partial: true, .. });
    // `amp-2-3.drl` alone on a board of two layers is a version.
    let counts =
        copper_layers > 2 || claims.iter().filter(from_top).count() > 0 && claims.len() > 1;
    let last = (claims.iter().map(|claim| claim.last_layer())).fold(copper_layers, u32::max);
    let span = |claim: &Claim| match claim {
        Claim::Layers { .. } if !counts && !says_partial(claim) => Span::Through,
        _ => claim.span(last),
    };
    claims.iter().map(span).collect()
}

#[cfg(test)]
mod tests {
    use super::*;
    use Span::{Blind, Partial, Through};

    #[test]
    fn attributes_headers_and_names_give_the_span() {
        let attribute = |value: &str| format!("M48\n; #@! TF.FileFunction,Plated,{value}\n");
        for (name, text, layers, span) in [
            ("a.drl", attribute("1,2,Blind"), 2, Blind(Side::Top)),
            (
                "a.drl",
                attribute("3,4,Blind,Drill"),
                0,
                Blind(Side::Bottom),
            ),
            ("a.drl", attribute("1,3,Blind"), 4, Partial),
            ("a.drl", attribute("2,3,Buried"), 4, Partial),
            ("a.drl", attribute("1,2"), 4, Blind(Side::Top)),
            ("blind.drl", attribute("1,4,PTH"), 4, Through),
            ("a.drl", ";TYPE=BLIND".into(), 2, Partial),
            ("amp-front-in1.drl", String::new(), 2, Blind(Side::Top)),
            ("amp-in1-in2.drl", String::new(), 2, Partial),
            ("Drill_Inner2_to_Bottom.DRL", String::new(), 2, Partial),
            ("amp.TX1", String::new(), 2, Partial),
            ("amp-1-2.drl", String::new(), 4, Blind(Side::Top)),
            ("amp-1-2.drl", String::new(), 2, Through),
            ("amp-2-3.drl", String::new(), 2, Through),
            ("amp-v1.2.drl", String::new(), 4, Through),
            ("blind-motor-driver.drl", String::new(), 2, Through),
        ] {
            assert_eq!(
                spans(&[Claim::of(name, &text)], layers),
                [span],
                "{name} {text}"
            );
        }
        let eagle = ["a.drd.0102", "a.drd.0116", "a.drd.1516"].map(|name| Claim::of(name, ""));
        assert_eq!(
            spans(&eagle, 2),
            [Blind(Side::Top), Through, Blind(Side::Bottom)]
        );
    }
}
