//! The fonts that text may use: a built-in one and those that the user hands over.
//!
//! The computer's own fonts are never searched, so a job is the same wherever it is made.

use super::quoted;
use crate::error::{Error, Result};
use std::sync::Arc;
use usvg::fontdb::{Database, Source};

pub(super) struct Fonts {
    resolver: usvg::FontdbResolver,
    families: Vec<String>,
    /// The family that stands in for all others.
    pub fallback: String,
}

impl Fonts {
    pub fn new(files: &[Vec<u8>]) -> Result<Self> {
        let mut database = Database::new();
        for (index, file) in files.iter().enumerate() {
            if database
                .load_font_source(Source::Binary(Arc::new(file.clone())))
                .is_empty()
            {
                return Err(Error::Damaged(format!(
                    "font file {} is not TrueType or OpenType",
                    index + 1
                )));
            }
        }
        for built_in in [dejavu::sans::regular(), dejavu::sans::bold()] {
            database.load_font_source(Source::Binary(Arc::new(built_in)));
        }
        let families: Vec<String> = database
            .faces()
            .flat_map(|face| &face.families)
            .map(|(name, _)| name.clone())
            .collect();
        let fallback = families[0].clone();
        // usvg falls back on the serif family.
        database.set_serif_family(&fallback);
        database.set_sans_serif_family(&fallback);
        Ok(Self {
            resolver: usvg::FontdbResolver::new(move || database),
            families,
            fallback,
        })
    }

    /// What usvg may load: these fonts, and no picture from anywhere.
    pub fn resolvers(&self) -> usvg::Resolvers<'_> {
        let image_href = usvg::ImageHrefResolver {
            resolve_data: Box::new(|_, _, _, _| None),
            resolve_string: Box::new(|_, _, _| None),
        };
        usvg::Resolvers {
            image_href,
            font: &self.resolver,
        }
    }

    /// What differs between `text` as it was drawn and as it is set.
    pub fn shortcomings(&self, text: &usvg::Text) -> Vec<String> {
        let spans = text.chunks().iter().flat_map(usvg::TextChunk::spans);
        let missing_font = spans.filter_map(|span| match span.font().families().first()? {
            usvg::FontFamily::SansSerif => None,
            usvg::FontFamily::Named(name) if self.families.contains(name) => None,
            family => Some(self.stands_in_for(&quoted(family.to_string().trim_matches('"')))),
        });
        let glyphs = text
            .layouted()
            .iter()
            .flat_map(|span| &span.positioned_glyphs);
        let missing_glyph = glyphs.filter(|glyph| glyph.id.0 == 0).map(|glyph| {
            format!(
                "no font has the character {}, so a box stands for it; name one with --font",
                quoted(&glyph.text)
            )
        });
        missing_font.chain(missing_glyph).collect()
    }

    pub fn stands_in_for(&self, font: &str) -> String {
        format!(
            "text in {font} is set in {}; name a font file with --font",
            quoted(&self.fallback)
        )
    }
}
