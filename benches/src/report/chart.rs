//! The summary as an SVG bar chart.

use super::{Report, markdown};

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
        for (table, verdict) in self.verdicts() {
            let Some(ratio) = verdict.ratio() else { continue };
            if previous != verdict.work {
                y += 6.0;
                bars += &text(12.0, y + 11.0, "start", &verdict.work);
                previous = &verdict.work;
            }
            bars += &text(LEFT - 8.0, y + 11.0, "end", &table.corpus);
            let (colour, note) = match verdict.met() {
                Some(true) => ("#2b7bba", ""),
                Some(false) => ("#d9730d", ", missed"),
                None => ("#9aa3ab", ""),
            };
            bars += &rect(LEFT, y + 1.0, x(ratio) - LEFT, LINE - 4.0, colour);
            let target = verdict.target.ratio();
            bars.extend(target.map(|target| rect(x(target) - 1.0, y - 1.0, 2.0, LINE, "#111")));
            let end = x(ratio.max(target.unwrap_or(0.0)));
            bars += &text(end + 6.0, y + 11.0, "start", &(markdown::ratio(ratio) + note));
            y += LINE;
        }

        let height = y + 12.0;
        let mut svg = format!(
            "<svg xmlns=\"http://www.w3.org/2000/svg\" width=\"{WIDTH}\" height=\"{height}\" \
             viewBox=\"0 0 {WIDTH} {height}\" font-family=\"sans-serif\" font-size=\"12\">\n"
        );
        svg += &rect(0.0, 0.0, WIDTH, height, "#fff");
        svg += &text(12.0, 22.0, "start", "The other side's time or memory over Symtide's");
        let key = "Past 1×, Symtide is ahead. A black mark is the target; a grey bar has none.";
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
