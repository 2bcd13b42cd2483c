//! The arithmetic of aperture macros: `+`, `-`, `x`, `/`, brackets and `$n`.

use std::collections::HashMap;

/// A macro's variables by number. One that was never set is zero.
pub(super) type Variables = HashMap<u32, f64>;

const MAX_NESTING: usize = 64;

/// The value of `text`, or `None` if it is malformed or not finite.
pub(super) fn evaluate(text: &str, variables: &Variables) -> Option<f64> {
    let text: String = text.split_whitespace().collect();
    let mut parser = Parser {
        rest: &text,
        variables,
    };
    let value = parser.sum(0)?;
    (parser.rest.is_empty() && value.is_finite()).then_some(value)
}

struct Parser<'a> {
    rest: &'a str,
    variables: &'a Variables,
}

impl Parser<'_> {
    fn eat(&mut self, symbols: &[char]) -> bool {
        self.rest
            .strip_prefix(symbols)
            .map(|rest| self.rest = rest)
            .is_some()
    }

    fn sum(&mut self, depth: usize) -> Option<f64> {
        let mut value = self.product(depth)?;
        loop {
            if self.eat(&['+']) {
                value += self.product(depth)?;
            } else if self.eat(&['-']) {
                value -= self.product(depth)?;
            } else {
                return Some(value);
            }
        }
    }

    fn product(&mut self, depth: usize) -> Option<f64> {
        let mut value = self.factor(depth)?;
        loop {
            // The specification has only the small x; Eagle writes the capital.
            if self.eat(&['x', 'X']) {
                value *= self.factor(depth)?;
            } else if self.eat(&['/']) {
                value /= self.factor(depth)?;
            } else {
                return Some(value);
            }
        }
    }

    fn factor(&mut self, depth: usize) -> Option<f64> {
        if depth > MAX_NESTING {
            None
        } else if self.eat(&['-']) {
            self.factor(depth + 1).map(|value| -value)
        } else if self.eat(&['+']) {
            self.factor(depth + 1)
        } else if self.eat(&['(']) {
            self.sum(depth + 1).filter(|_| self.eat(&[')']))
        } else if self.eat(&['$']) {
            let number = self.digits().parse().ok()?;
            Some(self.variables.get(&number).copied().unwrap_or(0.0))
        } else {
            let mantissa: f64 = self.digits().parse().ok()?;
            let exponent = if self.eat(&['e', 'E']) {
                self.factor(depth + 1)?
            } else {
                0.0
            };
            Some(mantissa * 10f64.powf(exponent))
        }
    }

    fn digits(&mut self) -> &str {
        let rest = self
            .rest
            .trim_start_matches(|c: char| c.is_ascii_digit() || c == '.');
        let digits = &self.rest[..self.rest.len() - rest.len()];
        self.rest = rest;
        digits
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn follows_the_usual_precedence() {
        let variables = Variables::from([(1, 2.0), (2, 5.0)]);
        for (text, value) in [
            ("1+$1x3", 7.0),
            ("(1+$1)X3", 9.0),
            ("-$2/$1-1", -3.5),
            ("$9+.5", 0.5),
            ("8/2/2", 2.0),
        ] {
            assert_eq!(evaluate(text, &variables), Some(value), "{text}");
        }
    }

    #[test]
    fn refuses_nonsense() {
        for text in ["", "1+", "(1", "1/0", "$", "1y2", &"(".repeat(100_000)] {
            assert_eq!(evaluate(text, &Variables::new()), None);
        }
    }
}
