//! The legend, in centred rows under the charts, where it can hide no data.

use std::collections::HashSet;

use super::{
    Series, font,
    shape::{Anchor, Scene},
};

const SIZE: f64 = 11.5;
const SAMPLE: f64 = 26.0;
/// From the start of a sample to its label.
const INDENT: f64 = SAMPLE + 6.0;
const GAP: f64 = 16.0;
const ROW: f64 = 18.0;

/// Appends one entry for each distinct label to the bottom of the scene.
pub(super) fn draw(scene: &mut Scene, keys: impl Iterator<Item = Series>) {
    let mut seen = HashSet::from([String::new()]);
    let mut keys: Vec<_> = keys.filter(|key| seen.insert(key.label.clone())).collect();
    for key in &mut keys {
        key.label = font::shorten(&key.label, SIZE, scene.width - INDENT - 2.0 * GAP);
    }
    let width = |key: &Series| INDENT + font::width(&key.label, SIZE) + GAP;
    let mut rest = keys.as_slice();
    while !rest.is_empty() {
        let row_width = |count: usize| rest[..count].iter().map(width).sum::<f64>();
        let count = 1 + (2..=rest.len()).take_while(|&n| row_width(n) <= scene.width).count();
        let mut x = (scene.width - row_width(count) + GAP) / 2.0;
        let y = scene.height + ROW / 2.0;
        for key in &rest[..count] {
            key.draw_sample(scene, [x, y], SAMPLE);
            scene.text([x + INDENT, y + 4.0], key.label.clone(), SIZE, Anchor::Start);
            x += width(key);
        }
        rest = &rest[count..];
        scene.height += if rest.is_empty() { ROW + 6.0 } else { ROW };
    }
}

/// Appends sentences to the bottom of the scene, in as few centred lines as their words need.
pub(super) fn draw_notes(scene: &mut Scene, notes: &[String]) {
    let (mut lines, limit) = (Vec::<String>::new(), scene.width - 2.0 * GAP);
    for note in notes {
        // A note that fits on a line is not broken.
        let separator = if font::width(note, SIZE) <= limit { '\n' } else { ' ' };
        for part in note.split(separator) {
            match lines.last_mut() {
                Some(line) if font::width(&format!("{line} {part}"), SIZE) <= limit => {
                    line.extend([" ", part]);
                }
                _ => lines.push(font::shorten(part, SIZE, limit)),
            }
        }
    }
    for line in lines {
        scene.text([scene.width / 2.0, scene.height + 10.0], line, SIZE, Anchor::Middle);
        scene.height += ROW;
    }
}
