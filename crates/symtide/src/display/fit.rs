//! Pads and cuts a text that is written in many pieces, as one whole and without a buffer.

use core::fmt::{self, Alignment, Formatter, Write};

/// Writes a text. It may be called several times, to measure the text first.
pub(super) type Text<'a> = &'a dyn Fn(&mut Formatter<'_>) -> fmt::Result;

/// A limit that no text reaches.
pub(super) const UNLIMITED: usize = usize::MAX;

/// Writes `text` to the width of `f`. Past `limit` characters, it writes `…` and stops.
pub(super) fn write(text: Text<'_>, limit: usize, f: &mut Formatter<'_>) -> fmt::Result {
    // A value that fills the width by itself is left to do so, as a number does with `{:03}`.
    let fills = |width| width <= limit && length(text, Options::of(f), width) == Some(width);
    if f.width().is_some_and(fills) { text(f) } else { write_padded(text, limit, f) }
}

/// As [`write()`], but `text` never sees the width.
pub(super) fn write_padded(text: Text<'_>, limit: usize, f: &mut Formatter<'_>) -> fmt::Result {
    let options = Options { width: None, ..Options::of(f) };
    let padding = f.width().map_or(0, |width| {
        let most = width.min(limit);
        // Text that is longer than `most` either fills the width, or is cut and gains a `…`.
        width.saturating_sub(length(text, options, most).unwrap_or(most + 1))
    });
    let before = match f.align() {
        None | Some(Alignment::Left) => 0,
        Some(Alignment::Center) => padding / 2,
        Some(Alignment::Right) => padding,
    };
    let fill = f.fill();
    (0..before).try_for_each(|_| f.write_char(fill))?;
    let mut out = Limited { out: Some(f), left: limit, is_cut: false };
    let written = options.write(text, &mut out);
    if out.is_cut { f.write_char('…') } else { written }?;
    (before..padding).try_for_each(|_| f.write_char(fill))
}

/// How many characters `text` has, unless that is over `most`.
fn length(text: Text<'_>, options: Options, most: usize) -> Option<usize> {
    let mut out = Limited { out: None, left: most, is_cut: false };
    let written = options.write(text, &mut out);
    (written.is_ok() && !out.is_cut).then(|| most - out.left)
}

/// Passes on so many characters, and then fails, which ends the walk that is writing.
struct Limited<'a> {
    out: Option<&'a mut dyn Write>,
    left: usize,
    is_cut: bool,
}

impl Write for Limited<'_> {
    fn write_str(&mut self, text: &str) -> fmt::Result {
        let end = text.char_indices().nth(self.left).map_or(text.len(), |(at, _)| at);
        if let Some(out) = &mut self.out {
            out.write_str(&text[..end])?;
        }
        self.left -= text[..end].chars().count();
        self.is_cut |= end < text.len();
        if self.is_cut { Err(fmt::Error) } else { Ok(()) }
    }
}

/// The options of a formatter that can change the length of a text.
#[derive(Clone, Copy)]
struct Options {
    width: Option<usize>,
    precision: Option<usize>,
    has_plus: bool,
    is_alternate: bool,
}

impl Options {
    fn of(f: &Formatter<'_>) -> Self {
        let (has_plus, is_alternate) = (f.sign_plus(), f.alternate());
        Self { width: f.width(), precision: f.precision(), has_plus, is_alternate }
    }

    /// Stable Rust makes a formatter only from a literal, so each set of options needs its own.
    fn write(self, text: Text<'_>, out: &mut dyn Write) -> fmt::Result {
        let text = AsDisplay(text);
        macro_rules! with_flags {
            ($flags:literal) => {
                match (self.width, self.precision) {
                    (None, None) => write!(out, concat!("{:", $flags, "}"), text),
                    (Some(w), None) => write!(out, concat!("{:", $flags, "1$}"), text, w),
                    (None, Some(p)) => write!(out, concat!("{:", $flags, ".1$}"), text, p),
                    (Some(w), Some(p)) => write!(out, concat!("{:", $flags, "1$.2$}"), text, w, p),
                }
            };
        }
        match (self.has_plus, self.is_alternate) {
            (false, false) => with_flags!(""),
            (false, true) => with_flags!("#"),
            (true, false) => with_flags!("+"),
            (true, true) => with_flags!("+#"),
        }
    }
}

struct AsDisplay<'a>(Text<'a>);

impl fmt::Display for AsDisplay<'_> {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        self.0(f)
    }
}
