//! Random SVGs, made of the features that editors use, against librsvg's picture of them.

use fastrand::Rng;
use std::process::Command;
use stepgate_cam::drawing::{Drawing, ReadOptions};
use stepgate_cam::geometry::{Path, Region};

const CASES: u64 = 200;
/// The page is 100 mm square.
const PIXELS: usize = 1000;
/// Only a warning with one of these words excuses a difference. Others, such as that of a trimmed
/// object, come with a result that must still be right.
const EXCUSES: [&str; 7] = [
    "viewers differ",
    "see-through",
    "gradient",
    "stroke",
    "no fill",
    "pale",
    "not understood",
];

/// A drawing in the making.
struct Editor {
    random: Rng,
    sheet: String,
    definitions: String,
    ids: u32,
}

impl Editor {
    fn pick<'a>(&mut self, choices: &[&'a str]) -> &'a str {
        choices[self.random.usize(..choices.len())]
    }

    fn one_in(&mut self, count: u32) -> bool {
        self.random.u32(..count) == 0
    }

    fn id(&mut self) -> String {
        self.ids += 1;
        format!("n{}", self.ids)
    }

    /// The start of a tag, without its closing bracket.
    fn shape(&mut self, smallest: u32) -> String {
        let [x, y] = [(); 2].map(|()| self.random.u32(10..55));
        let [w, h] = [(); 2].map(|()| self.random.u32(smallest..smallest + 25));
        let (right, bottom) = (x + w, y + h);
        match self.random.u32(..6) {
            0 => format!(r#"<rect x="{x}" y="{y}" width="{w}" height="{h}""#),
            1 => format!(r#"<rect x="{x}%" y="{y}" width="{w}" height="{h}%" rx="4""#),
            2 => format!(
                r#"<ellipse cx="{}" cy="{}" rx="{}" ry="{}""#,
                x + 12,
                y + 12,
                w / 2,
                h / 2
            ),
            3 => format!(r#"<polygon points="{x},{y} {right},{bottom} {right},{y} {x},{bottom}""#),
            4 => format!(
                r#"<path d="M{x} {y}c{w} -9 {w} {h} {w} {h}q-9 9 -{w} 0a9 20 0 0 1 0 -{h}z""#
            ),
            _ => {
                let rule = self.pick(&["evenodd", "nonzero"]);
                format!(
                    r#"<path fill-rule="{rule}" clip-rule="{rule}" d="M{x} {y}h{w}v{h}h-{w}z m3 3h6v7h-6z""#
                )
            }
        }
    }

    /// As an attribute, and the same as a style.
    fn transform(&mut self) -> [String; 2] {
        let [a, b] = [(); 2].map(|()| self.random.i32(-12..12));
        let factor = 1.0 + f64::from(a) / 40.0;
        match self.random.u32(..5) {
            0 => [
                format!("translate({a} {b})"),
                format!("translate({a}px, {b}px)"),
            ],
            1 => [format!("rotate({a})"), format!("rotate({a}deg)")],
            2 => [
                format!("scale({factor} 0.9) skewX({b})"),
                format!("scale({factor}, 0.9) skewX({b}deg)"),
            ],
            3 => [
                format!("matrix(-1 0 0 1 100 {b})"),
                format!("matrix(-1, 0, 0, 1, 100, {b})"),
            ],
            _ => [
                format!("rotate({} 50 50)", 9 * a),
                format!(
                    "translate(50px, 50px) rotate({}deg) translate(-50px, -50px)",
                    9 * a
                ),
            ],
        }
    }

    fn paint(&mut self) -> String {
        match self.random.u32(..10) {
            0..5 => self
                .pick(&["#000", "#222", "navy", "rgb(40,0,0)", "hsl(120,100%,10%)"])
                .into(),
            5..8 => self
                .pick(&["#fff", "#FEFEFE", "#fafafa", "snow", "rgb(97%,97%,97%)"])
                .into(),
            _ => {
                let (id, side) = (self.id(), self.random.u32(8..16));
                let tile = match self.random.u32(..3) {
                    0 => format!(r#"x="3" width="{side}" height="10" patternUnits="userSpaceOnUse""#),
                    1 => format!(r#"width="{side}" height="{side}" viewBox="0 0 10 10" patternUnits="userSpaceOnUse""#),
                    _ => r#"width="10" height="10" patternUnits="userSpaceOnUse" patternTransform="rotate(30) scale(1.5)""#.into(),
                };
                let content = self.pick(&[
                    r#"<rect width="5" height="20" fill="black"/>"#,
                    r#"<circle cx="5" cy="5" r="4" fill="black"/>"#,
                    r#"<path d="M-1 5H20" stroke="black" stroke-width="4"/>"#,
                    r#"<rect width="20" height="20" fill="black"/><circle cx="4" cy="4" r="3" fill="white"/>"#,
                ]);
                self.definitions += &format!(r#"<pattern id="{id}" {tile}>{content}</pattern>"#);
                format!("url(#{id})")
            }
        }
    }

    /// Attributes for one element, with each property set in one of the ways that editors have.
    fn styles(&mut self, is_painted: bool, is_copy: bool) -> String {
        let mut properties: Vec<(&str, [String; 2])> = Vec::new();
        let both = |value: String| [value.clone(), value];
        if is_painted {
            properties.push(("fill", both(self.paint())));
        }
        if self.one_in(3) {
            properties.push(("transform", self.transform()));
        }
        // Viewers differ on some clips of moved objects, and a case that warns proves little.
        let is_moved = is_copy || properties.iter().any(|(name, _)| *name == "transform");
        if self.one_in(if is_moved { 12 } else { 4 }) {
            let (id, one, other) = (self.id(), self.shape(25), self.shape(12));
            let (property, definition) = match self.random.u32(..4) {
                0 => (
                    "clip-path",
                    format!(r#"<clipPath id="{id}">{one}/></clipPath>"#),
                ),
                1 => (
                    "clip-path",
                    format!(
                        r#"<clipPath id="{id}"><path clip-rule="evenodd" d="M0 0H100V100H0zM38 38h12v12h-12z"/></clipPath>"#
                    ),
                ),
                2 => (
                    "clip-path",
                    format!(
                        r#"<clipPath id="{id}" clipPathUnits="objectBoundingBox"><circle cx=".5" cy=".5" r=".45"/></clipPath>"#
                    ),
                ),
                _ => (
                    "mask",
                    format!(r#"<mask id="{id}">{one} fill="white"/>{other} fill="black"/></mask>"#),
                ),
            };
            self.definitions += &definition;
            properties.push((property, both(format!("url(#{id})"))));
        }
        if self.one_in(60) {
            let odd = [
                ("opacity", "0.3"),
                ("stroke", "black"),
                ("visibility", "hidden"),
            ];
            let (name, value) = odd[self.random.usize(..odd.len())];
            properties.push((name, both(value.into())));
        }
        let (id, mut attributes, mut style) = (self.id(), String::new(), String::new());
        for (name, [plain, css]) in properties {
            match self.random.u32(..4) {
                0 => attributes += &format!(r#" {name}="{plain}""#),
                1 => style += &format!("{name}:{css};"),
                // librsvg 2.54 drops an important declaration that ends in a bracket.
                _ if css.ends_with(')') => self.sheet += &format!(".{id}{{{name}:{css}}}"),
                2 => self.sheet += &format!(".{id}{{{name}:{css}}}"),
                _ => self.sheet += &format!("[class~='{id}']{{{name}: {css} !important;}}"),
            }
        }
        format!(r#" class="a {id}" style="{style}"{attributes}"#)
    }

    fn element(&mut self, depth: u32) -> String {
        match self.random.u32(..if depth < 2 { 8 } else { 5 }) {
            0..5 => {
                let is_painted = !self.one_in(4);
                format!("{}{}/>", self.shape(12), self.styles(is_painted, false))
            }
            5 => {
                let (id, shape, x) = (self.id(), self.shape(12), self.random.i32(-9..9));
                let is_plain = self.one_in(2);
                self.definitions += &match is_plain {
                    true => format!(r#"{shape} id="{id}"/>"#),
                    false => format!(r#"<symbol id="{id}" viewBox="0 0 90 90">{shape}/></symbol>"#),
                };
                let styles = self.styles(true, true);
                format!(r##"<use xlink:href="#{id}" x="{x}" width="70" height="80"{styles}/>"##)
            }
            _ => {
                let (is_painted, id) = (self.one_in(2), self.id());
                if self.one_in(2) {
                    let which = self.pick(&[
                        ":last-child",
                        ":nth-child(2)",
                        ":nth-child(odd)",
                        ":not(:first-child)",
                        "rect:first-of-type",
                        "path ~ *",
                    ]);
                    let what = self.pick(&["display:none", "fill:#fdfdfd", "fill:#111"]);
                    self.sheet += &format!("#{id} > {which}{{{what}}}");
                }
                let children: String = (0..3).map(|_| self.element(depth + 1)).collect();
                format!(
                    r#"<g id="{id}"{}>{children}</g>"#,
                    self.styles(is_painted, false)
                )
            }
        }
    }
}

fn random_svg(seed: u64) -> String {
    let mut editor = Editor {
        random: Rng::with_seed(seed),
        sheet: String::new(),
        definitions: String::new(),
        ids: 0,
    };
    let first = editor.shape(30);
    let body: String = (0..4).map(|_| editor.element(0)).collect();
    format!(
        r#"<svg xmlns="http://www.w3.org/2000/svg" xmlns:xlink="http://www.w3.org/1999/xlink" width="100mm" height="100mm" viewBox="0 0 100 100">
<style>{}</style><defs>{}</defs>{first}/>{body}</svg>"#,
        editor.sheet, editor.definitions
    )
}

/// Whether each pixel is dark, row by row from the top.
fn rendered(svg: &str) -> Vec<bool> {
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, svg).unwrap();
    let side = PIXELS.to_string();
    let output = Command::new("rsvg-convert")
        .args([
            "--background-color",
            "white",
            "--width",
            &side,
            "--height",
            &side,
        ])
        .arg(file.path())
        .output()
        .expect("rsvg-convert, from librsvg2-bin");
    let mut png = png::Decoder::new(std::io::Cursor::new(output.stdout))
        .read_info()
        .unwrap();
    let mut samples = vec![0; png.output_buffer_size().unwrap()];
    let channels = png.next_frame(&mut samples).unwrap().color_type.samples();
    samples
        .chunks(channels)
        .map(|pixel| pixel[1] < 135)
        .collect()
}

/// Whether each pixel's middle is inside.
fn sampled(region: &Region) -> Vec<bool> {
    let scale = PIXELS as f64 / 100.0;
    let index = |mm: f64| (mm * scale - 0.5).ceil().clamp(0.0, PIXELS as f64) as usize;
    let mut inside = vec![false; PIXELS * PIXELS];
    for (a, b) in region.loops().flat_map(Path::edges) {
        for row in index(100.0 - a.y.max(b.y))..index(100.0 - a.y.min(b.y)) {
            let y = 100.0 - (row as f64 + 0.5) / scale;
            let column = index(a.lerp(b, (y - a.y) / (b.y - a.y)).x);
            if column < PIXELS {
                inside[row * PIXELS + column] ^= true;
            }
        }
    }
    for row in inside.chunks_mut(PIXELS) {
        (1..PIXELS).for_each(|column| row[column] ^= row[column - 1]);
    }
    inside
}

#[test]
#[ignore = "needs rsvg-convert"]
fn every_fill_agrees_with_librsvg_or_says_why_not() {
    let (mut excused, mut worst, mut failures) = (0, 0f64, Vec::new());
    for seed in 0..CASES {
        let svg = random_svg(seed);
        let mut drawing = Drawing::read(svg.as_bytes(), &ReadOptions::default()).unwrap();
        let (ours, theirs) = (sampled(&drawing.region()), rendered(&svg));
        // Pixels that differ, so that an area of the right size in the wrong place fails too.
        let wrong = ours.iter().zip(&theirs).filter(|(a, b)| a != b).count();
        let share = wrong as f64 / theirs.iter().filter(|&&dark| dark).count().max(1) as f64;
        let mut notes = drawing.notes();
        notes.retain(|note| !note.starts_with("not converted"));
        if share <= 0.02 {
            worst = worst.max(share);
        } else if notes
            .iter()
            .any(|note| EXCUSES.iter().any(|word| note.contains(word)))
        {
            excused += 1;
        } else {
            failures.push(format!(
                "seed {seed} differs by {:.1} %:\n{svg}\n",
                100.0 * share
            ));
        }
    }
    println!(
        "{excused} of {CASES} differ and warn; the others differ by {:.2} % at most",
        100.0 * worst
    );
    assert!(failures.is_empty(), "{}", failures.concat());
    assert!(excused < CASES / 10);
}
