//! Seeded programs that use the whole language. Most are valid.

use std::f64::consts::TAU;

use fastrand::Rng;

macro_rules! put {
    ($program:expr, $($format:tt)+) => {{
        let line = format!($($format)+);
        $program.text += &line;
        $program.text.push('\n');
    }};
}

struct Program {
    rng: Rng,
    text: String,
    /// Keeps sizes alike in inches and millimetres.
    scale: f64,
    labels: u32,
}

pub fn program(seed: u64) -> String {
    let mut program = Program {
        rng: Rng::with_seed(seed),
        text: "G21 G90 F300 S900 M3\n#<_g> = 1.5 #<n> = 2 #1 = 3 #2 = -4 #40 = 0.25\n".into(),
        scale: 1.0,
        labels: 0,
    };
    for _ in 0..12 {
        match program.rng.u8(..9) {
            0 => program.straight(),
            1 => program.arc(),
            2 => program.offset(),
            3 => program.tool(),
            4 => program.cycle(),
            5 => program.contour(),
            6 => program.control(2),
            7 => program.modes(),
            _ => program.special(),
        }
    }
    program.text + "M2\n"
}

/// One of the options, which `|` separates.
pub fn pick<'a>(rng: &mut Rng, options: &'a str) -> &'a str {
    rng.choice(options.split('|').collect::<Vec<_>>())
        .unwrap_or("")
}

impl Program {
    fn pick<'a>(&mut self, options: &'a str) -> &'a str {
        pick(&mut self.rng, options)
    }

    fn between(&mut self, low: f64, high: f64) -> f64 {
        ((low + self.rng.f64() * (high - low)) * self.scale * 1e3).round() / 1e3
    }

    /// At least one of these letters, with values.
    fn axes(&mut self, letters: &str) -> String {
        let sure = self.rng.usize(..letters.len());
        let mut words = String::new();
        for (index, letter) in letters.chars().enumerate() {
            if index == sure || self.rng.bool() {
                words += &format!(" {letter}{}", self.between(-50.0, 50.0));
            }
        }
        words
    }

    fn straight(&mut self) {
        for _ in 0..3 {
            let code = self.pick("G90 G0|G90 G1|G91 G0|G91 G1|G90 G53 G0|G90 G53 G1");
            put!(self, "{code}{}", self.axes("XYZABC"));
        }
        put!(self, "G90");
    }

    fn arc(&mut self) {
        let (plane, [u, v, w], [i, j]) = [
            ("G17", ['X', 'Y', 'Z'], ['I', 'J']),
            ("G18", ['Z', 'X', 'Y'], ['K', 'I']),
            ("G19", ['Y', 'Z', 'X'], ['J', 'K']),
        ][self.rng.usize(..3)];
        let centre = [self.between(-20.0, 20.0), self.between(-20.0, 20.0)];
        let radius = self.between(1.0, 30.0);
        let [start, end] = [(); 2].map(|()| {
            let (sin, cos) = (self.rng.f64() * TAU).sin_cos();
            [centre[0] + radius * cos, centre[1] + radius * sin].map(|x| (x * 1e4).round() / 1e4)
        });
        put!(self, "{plane} G0 {u}{} {v}{}", start[0], start[1]);
        let to = format!("{u}{} {v}{}", end[0], end[1]);
        let arm = format!(
            "{i}{:.4} {j}{:.4}",
            centre[0] - start[0],
            centre[1] - start[1]
        );
        let words = match self.rng.u8(..5) {
            0 => format!("{to} {arm}"),
            1 => format!(
                "G91 {u}{:.4} {v}{:.4} {arm}",
                end[0] - start[0],
                end[1] - start[1]
            ),
            2 => format!("G90.1 {to} {i}{} {j}{}", centre[0], centre[1]),
            3 => format!(
                "{to} R{}{}",
                self.pick("|-"),
                radius + self.between(0.1, 5.0)
            ),
            _ => arm,
        };
        let helix = format!("{w}{} A5", self.between(-5.0, 5.0));
        let helix = if self.rng.bool() { helix.as_str() } else { "" };
        put!(
            self,
            "{} {words} {helix} {}",
            self.pick("G2|G3"),
            self.pick("||P2|P3")
        );
        put!(self, "G17 G90 G91.1");
    }

    fn offset(&mut self) {
        let axes = self.axes("XYZA");
        match self.rng.u8(..5) {
            0 => put!(
                self,
                "G10 {} P{}{axes}",
                self.pick("L2|L20"),
                self.rng.u8(..10)
            ),
            1 => put!(
                self,
                "{}",
                self.pick("G54|G55|G56|G57|G58|G59|G59.1|G59.2|G59.3")
            ),
            2 => put!(self, "{}{axes}", self.pick("G92|G52|G28|G30|G91 G28")),
            3 => put!(self, "{}", self.pick("G92.1|G92.2|G92.3")),
            _ => put!(self, "{}", self.pick("G28|G30|G28.1|G30.1")),
        }
        put!(self, "G90 G0{}", self.axes("XYZA"));
    }

    fn tool(&mut self) {
        let (tool, length) = (self.rng.u8(1..4), self.between(-9.0, 9.0));
        match self.rng.u8(..5) {
            0 => put!(self, "T{tool} M6\nG43 M3"),
            1 => put!(self, "G43 H{tool}"),
            2 => put!(self, "G43.1 Z{length}"),
            3 => put!(
                self,
                "G10 {} P{tool} Z{length}\nG43 H{tool}",
                self.pick("L1|L10")
            ),
            _ => put!(self, "G49"),
        }
        put!(self, "G1{}", self.axes("XZ"));
    }

    fn cycle(&mut self) {
        let (plane, across, depth) = [("G17", "XY", 'Z'), ("G18", "XZ", 'Y'), ("G19", "YZ", 'X')]
            [self.rng.usize(..5).saturating_sub(2)];
        put!(self, "{plane} G0 {depth}{}", self.between(0.0, 9.0));
        put!(self, "{}", self.pick("G90|G90|G91"));
        for _ in 0..2 {
            let cycle = self.pick("G73 Q|G81|G82 P0.5|G83 Q|G84|G85|G86 P1|G89 P2");
            // `rs274` swaps the axes of a tap's moves outside G17.
            let cycle = if plane == "G17" {
                cycle
            } else {
                &cycle.replace("G84", "G81")
            };
            let cycle = cycle.replace('Q', &format!("Q{}", self.between(0.7, 4.0) + 0.0001));
            let (bottom, retract) = (self.between(-9.0, -1.0), self.between(0.0, 6.0));
            let (mode, repeats) = (self.pick("G98|G99"), self.pick("||L2"));
            let at = self.axes(across);
            put!(
                self,
                "{mode} {cycle}{at} {depth}{bottom} R{retract} {repeats}"
            );
            put!(self, "{}{}", self.pick("||G98|G99"), self.axes(across));
        }
        put!(self, "G80 G17 G90");
    }

    /// A compensated path of lines and arcs, with tangent joins and corners to both sides.
    fn contour(&mut self) {
        let (mut x, mut y) = (self.between(-9.0, 9.0), self.between(-9.0, 9.0));
        let (plane, [u, v, w], [i, j]) = match self.rng.u8(..4) {
            0 => ("G18", ['Z', 'X', 'Y'], ['K', 'I']),
            _ => ("G17", ['X', 'Y', 'Z'], ['I', 'J']),
        };
        put!(self, "{plane} G0 {u}{x} {v}{y}");
        let side = self.pick("G41|G42");
        match self.rng.bool() {
            true => put!(self, "{side}.1 D{}", self.between(0.0, 4.0)),
            false => put!(self, "{side} D{}", self.rng.u8(1..4)),
        }
        let mut heading = self.rng.f64() * TAU;
        for _ in 0..self.rng.u8(1..7) {
            heading += (self.rng.f64() - 0.5) * [0.0, 0.2, 3.0, 4.0][self.rng.usize(..4)];
            let size = self.between(10.0, 25.0);
            let depth = self.axes(&w.to_string());
            let helix = if self.rng.u8(..4) == 0 {
                depth.as_str()
            } else {
                ""
            };
            if self.rng.bool() {
                (x, y) = (x + size * heading.cos(), y + size * heading.sin());
                put!(
                    self,
                    "{} {u}{x:.6} {v}{y:.6}{helix}",
                    self.pick("G1|G1|G1|G0")
                );
            } else {
                let (code, left) = [("G3", 1.0), ("G2", -1.0)][self.rng.usize(..2)];
                let arm = |heading: f64| [-heading.sin(), heading.cos()].map(|c| c * size * left);
                let [a, b] = arm(heading);
                heading += left * (0.6 + self.rng.f64() * 2.0);
                (x, y) = (x + a - arm(heading)[0], y + b - arm(heading)[1]);
                put!(
                    self,
                    "{code} {u}{x:.6} {v}{y:.6} {i}{a:.6} {j}{b:.6}{helix}"
                );
            }
            match self.rng.u8(..8) {
                0 => put!(self, "G1{depth}"),
                1 => put!(self, "{}", self.pick("M8|G4 P1|F200")),
                _ => {}
            }
        }
        put!(self, "G40\nG1{}\nG17", self.axes("XYZ"));
    }

    fn expression(&mut self, depth: u32) -> String {
        if depth == 0 {
            return self
                .pick("#1|#2|#40|#<_g>|-#1|2|0.5|-3|#[20 + 20]|#<_metric>")
                .into();
        }
        let [a, b, c] = [(); 3].map(|()| self.expression(depth - 1));
        match self.rng.u8(..5) {
            0 => format!("{}[{a}]", self.pick("SIN|COS|ABS|-ABS")),
            1 => format!("{}[{a} + 0.0123]", self.pick("FIX|FUP|ROUND")),
            2 => format!("[ATAN[{a} + 0.01]/[{b}] / 90 + SQRT[ABS[{c}]] ** 2 MOD 2.9]"),
            _ => {
                let operators = "+|-|*|+|-|*|EQ|NE|AND|OR|XOR|+ 0.0123 GT|+ 0.0123 LE";
                format!(
                    "[{a} {} {b} {} {c}]",
                    self.pick(operators),
                    self.pick(operators)
                )
            }
        }
    }

    fn control(&mut self, depth: u32) {
        self.labels += 2;
        let (o, inner, value) = (self.labels, self.labels + 1, self.expression(2));
        let count = self.rng.u8(..4);
        if depth == 0 {
            return put!(self, "#40 = SIN[#40 + 20] G1 X[{value} MOD 7.77] Y#40");
        }
        let step = format!("#<_i{o}> = [#<_i{o}> + 1]");
        let stop = format!("o{inner} if [#<_i{o}> EQ 2]\no{o} break\no{inner} endif");
        // `rs274` hangs on some `continue`s in a `do`, so only `while` gets them.
        let leave = stop.replace("break", self.pick("break|continue"));
        let (head, tail) = match self.rng.u8(..if depth == 2 { 5 } else { 4 }) {
            0 => (
                format!("o{o} if [{value} GT 0.123]"),
                format!("o{o} elseif [{count}]\nG0 Z1\no{o} else\nG0 Z2\no{o} endif"),
            ),
            1 => (format!("o{o} repeat [{count}]"), format!("o{o} endrepeat")),
            2 => (
                format!("#<_i{o}> = 0\no{o} while [#<_i{o}> LT {count}]\n{step}\n{leave}"),
                format!("G0 Z#<_i{o}>\no{o} endwhile"),
            ),
            3 => (
                format!("#<_i{o}> = 0\no{o} do\n{step}\n{stop}"),
                format!("G0 Z#<_i{o}>\no{o} while [#<_i{o}> LT {count}]"),
            ),
            _ => (
                format!("o<s{o}> sub\n#<n> = #1"),
                format!(
                    "o<s{o}> endsub [#<n> + 1]\no<s{o}> call [{count}]\nG0 X#<_value> Y#<n> Z#1"
                ),
            ),
        };
        put!(self, "{head}");
        self.control(depth - 1);
        put!(self, "{tail}");
    }

    fn modes(&mut self) {
        let mode = self.pick("G20|G21|G21|G61|G61.1|G64 P0.1|M0|M1|M7|M9|M48|M49|M60|M62 P1|G4 P2");
        // `rs274` takes a tool length in force for the same number of the new units.
        if matches!(mode, "G20" | "G21") {
            put!(self, "G49\nG0{}", self.axes("XZ"));
        }
        put!(self, "/N{} {mode} (a comment)", self.text.len());
        match mode {
            "G20" => self.scale = 0.04,
            "G21" => self.scale = 1.0,
            _ => {}
        }
        put!(self, "F{}", self.between(100.0, 900.0));
    }

    fn special(&mut self) {
        match self.rng.u8(..3) {
            0 => put!(
                self,
                "G93 G1{} F{}\nG94 F50",
                self.axes("XYA"),
                self.rng.u8(1..99)
            ),
            1 => {
                let code = self.pick("G38.2|G38.3|G38.4|G38.5");
                put!(self, "{code}{}\nG0 X#5062 Y#5063", self.axes("XYZ"));
            }
            _ => put!(self, "G5 I1 J2 P-1 Q1{}\nG91 G0 X1\nG90", self.axes("XY")),
        }
    }
}
