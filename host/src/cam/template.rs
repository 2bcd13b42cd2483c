//! Lends `stepgate-cam`'s templates to the controller, which knows nothing of fonts and codes.

use std::io::Write;

use stepgate_cam::label::{Template, Values};
use stepgate_control::job::{self, RunValues};

struct Labels(Template);

impl job::Template for Labels {
    fn counter(&self) -> Option<(&str, u64)> {
        (self.0.counter.as_ref()).map(|counter| (counter.name.as_str(), counter.start))
    }

    fn expand(&self, values: RunValues, out: &mut dyn Write) -> anyhow::Result<Vec<String>> {
        Ok(self
            .0
            .expand(&Values::new(values.serial, values.unix_s), out)?)
    }
}

/// From now on, a job that is a template can be opened.
pub(crate) fn install() {
    job::read_templates_with(|text| Ok(Box::new(Labels(Template::parse(text)?))));
}
