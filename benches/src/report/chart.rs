//! The ratios to peers, as an SVG bar chart.

use super::{Report, markdown};
use crate::results::Outcome;

const WIDTH: f64 = 940.0;
const LEFT: f64 = 430.0;
const TOP: f64 = 72.0;
const LINE: f64 = 14.0;
/// Pixels for a ratio of 1.
const SCALE: f64 = 100.0;
/// Longer bars are cut here. Their labels still tell the ratio.
const MAX_RATIO: u8 = 4;

impl Report {
    pub fn chart(&self) -> String {
        let x = |ratio: f64| LEFT + SCALE * ratio.min(MAX_RATIO.into());
        let (mut bars, mut y, mut previous) = (String::new(), TOP, "");
        for (table, verdict) in self.against_peers() {
            let Some(ratio) = verdict.ratio() else { continue };
            if previous != verdict.work {
                y += 6.0;
                bars += &text(12.0, y + 11.0, "start", &verdict.work);
                previous = &verdict.work;
            }
            bars += &text(LEFT - 8.0, y + 11.0, "end", &table.corpus);
            let colour = match verdict.outcome() {
                Some(Outcome::Ahead) => "#2b7bba",
                Some(Outcome::Behind) => "#d9730d",
                _ => "#9aa3ab",
            };
            bars += &rect(LEFT, y + 1.0, x(ratio) - LEFT, LINE - 4.0, colour);
            bars += &text(x(ratio) + 6.0, y + 11.0, "start", &markdown::ratio(ratio));
            y += LINE;
        }

        let height = y + 12.0;
        let mut svg = format!(
            "<svg xmlns=\"http://www.w3.org/2000/svg\" width=\"{WIDTH}\" height=\"{height}\" \
             viewBox=\"0 0 {WIDTH} {height}\" font-family=\"sans-serif\" font-size=\"12\">\n"
        );
        svg += &rect(0.0, 0.0, WIDTH, height, "#fff");
        svg += &text(12.0, 22.0, "start", "The peer's time or size over Symtide's");
        let key = "Symtide wins where a bar is blue, the peer where it is orange, and neither where grey.";
        svg += &text(12.0, 40.0, "start", key);
        for step in (0..=MAX_RATIO).map(f64::from) {
            svg += &rect(x(step), TOP, 1.0, y - TOP, if step == 1.0 { "#888" } else { "#ddd" });
            svg += &text(x(step), TOP - 6.0, "middle", &format!("{step}×"));
        }
        svg + &bars + "</svg>\n"
    }
}

fn rect(x: f64, y: f64, width: f64, height: f64, fill: &str) -> String {
    format!(
        "<rect x=\"{x:.1}\" y=\"{y}\" width=\"{width:.1}\" height=\"{height}\" fill=\"{fill}\"/>\n"
    )
}

fn text(x: f64, y: f64, anchor: &str, text: &str) -> String {
    let text = text.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;");
    format!("<text x=\"{x:.1}\" y=\"{y}\" text-anchor=\"{anchor}\">{text}</text>\n")
}
