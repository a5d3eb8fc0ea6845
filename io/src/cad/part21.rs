//! The clear text of ISO 10303-21: numbered instances, and the values in them.

use std::fmt::{self, Display, Formatter, Write};

use crate::write::Output;

/// Items of a list to a line, so that no line is longer than old readers take.
const ITEMS_PER_LINE: usize = 12;

/// The number of an instance. Zero, the default, stands for one that is not written yet.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub(super) struct Id(u32);

impl Id {
    pub fn is_set(self) -> bool {
        self.0 > 0
    }
}

impl Display for Id {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        write!(f, "#{}", self.0)
    }
}

/// The data section, as far as it is written.
#[derive(Default)]
pub(super) struct Instances {
    count: u32,
    text: String,
}

impl Instances {
    /// Adds an instance.
    pub fn add(&mut self, value: impl Display) -> Id {
        self.count += 1;
        // Writing to a string cannot fail.
        let _ = writeln!(self.text, "#{}={value};", self.count);
        Id(self.count)
    }

    /// Passes on what was added.
    pub fn drain(&mut self, out: &mut Output) {
        out.put(&self.text);
        self.text.clear();
    }
}

pub(super) struct Real(pub f64);

impl Display for Real {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let mut text = String::new();
        super::real(self.0, &mut text);
        f.write_str(&text)
    }
}

pub(super) fn logical(value: bool) -> &'static str {
    if value { ".T." } else { ".F." }
}

/// Values between brackets.
pub(super) fn list<T: Display>(items: impl IntoIterator<Item = T> + Clone) -> impl Display {
    fmt::from_fn(move |f| {
        f.write_char('(')?;
        for (index, item) in items.clone().into_iter().enumerate() {
            let gap = match (index, index % ITEMS_PER_LINE) {
                (0, _) => "",
                (_, 0) => ",\n",
                _ => ",",
            };
            write!(f, "{gap}{item}")?;
        }
        f.write_char(')')
    })
}

/// A character that is not printable ASCII, spelt in those that are.
pub(super) fn escape(character: char) -> String {
    match u32::from(character) {
        code @ ..0x1_0000 => format!("\\X2\\{code:04X}\\X0\\"),
        code => format!("\\X4\\{code:08X}\\X0\\"),
    }
}

/// Any text as a string, with its quotes.
pub(super) fn string(text: &str) -> String {
    let mut quoted = String::from("'");
    for (place, character) in text.char_indices() {
        match character {
            // Some readers take any quote before a comma or a bracket for the string's end.
            '\'' if text[place + 1..].trim_start().starts_with([',', ')']) => {
                quoted += &escape(character);
            }
            '\'' | '\\' => quoted.extend([character; 2]),
            ' '..='~' => quoted.push(character),
            _ => quoted += &escape(character),
        }
    }
    quoted + "'"
}
