//! Words and numbers in lines of text.

use crate::error::{Error, Result, refuse};

/// The longest stretch of a file that a message quotes.
const QUOTED: usize = 40;

/// The words of a line, which white space separates.
#[derive(Clone)]
pub(super) struct Words<'a>(pub &'a [u8]);

impl<'a> Iterator for Words<'a> {
    type Item = &'a [u8];

    #[inline]
    fn next(&mut self) -> Option<&'a [u8]> {
        let rest = self.0.trim_ascii_start();
        let len = rest.iter().position(u8::is_ascii_whitespace).unwrap_or(rest.len());
        self.0 = &rest[len..];
        (len > 0).then(|| &rest[..len])
    }
}

impl Words<'_> {
    pub fn is_empty(&self) -> bool {
        self.0.trim_ascii_start().is_empty()
    }

    /// The next word as a number.
    #[inline]
    pub fn number(&mut self) -> Result<f64> {
        let rest = self.0.trim_ascii_start();
        if let Ok((value, len)) = fast_float2::parse_partial(rest)
            && rest.get(len).is_none_or(u8::is_ascii_whitespace)
        {
            self.0 = &rest[len..];
            return Ok(value);
        }
        let Some(word) = self.next() else { refuse!("a number is missing") };
        // Programs that print through the user's locale write decimal commas into any format.
        number(word, b'.').or_else(|| number(word, b',')).ok_or_else(|| not_a_number(word))
    }

    /// The next `N` words as numbers.
    #[inline]
    pub fn numbers<const N: usize>(&mut self) -> Result<[f64; N]> {
        let mut values = [0.0; N];
        for value in &mut values {
            *value = self.number()?;
        }
        Ok(values)
    }

    /// The next word as a count.
    pub fn natural(&mut self) -> Result<u64> {
        let Some(word) = self.next() else { refuse!("a count is missing") };
        count(word).ok_or_else(|| Error::malformed(format!("{} is not a count", quote(word))))
    }

    /// Fails unless the line is used up.
    pub fn end(&mut self) -> Result<()> {
        match self.next() {
            Some(word) => refuse!("{} is one value too many", quote(word)),
            None => Ok(()),
        }
    }
}

pub(super) fn count(word: &[u8]) -> Option<u64> {
    str::from_utf8(word).ok()?.parse().ok()
}

/// `word` as a number whose decimal mark is `mark`, in any spelling that programs print.
#[inline]
pub(super) fn number(word: &[u8], mark: u8) -> Option<f64> {
    if mark == b'.'
        && let Ok(value) = fast_float2::parse(word)
    {
        return Some(value);
    }
    respelled(word, mark)
}

fn respelled(word: &[u8], mark: u8) -> Option<f64> {
    const MINUS_SIGN: &[u8] = "\u{2212}".as_bytes();
    let (sign, word) = word.strip_prefix(MINUS_SIGN).map_or((1.0, word), |rest| (-1.0, rest));
    let mut plain = [0; 96];
    let mut len = 0;
    for (at, &byte) in word.iter().enumerate() {
        let mut put = |byte| plain.get_mut(len).map(|slot| (*slot, len) = (byte, len + 1));
        match byte {
            _ if byte == mark => put(b'.')?,
            b'.' => return None,
            // Fortran: 1.5D+03, and 1.5-103 when the exponent takes the letter's place.
            b'd' | b'D' | b'q' | b'Q' => put(b'e')?,
            b'+' | b'-'
                if at + 4 == word.len()
                    && word[..at].contains(&mark)
                    && word[at - 1].is_ascii_digit() =>
            {
                put(b'e').and_then(|()| put(byte))?;
            }
            // Microsoft's C library: 1.#QNAN, -1.#IND, 1.#INF.
            b'#' if at > 0 && word[at - 1] == mark => {
                return word
                    .get(at + 1)
                    .is_some_and(|next| b"IQS".contains(next))
                    .then_some(f64::NAN);
            }
            b'(' if word[..at].to_ascii_lowercase().ends_with(b"nan") => return Some(f64::NAN),
            _ => put(byte)?,
        }
    }
    fast_float2::parse(&plain[..len]).ok().map(|value: f64| sign * value)
}

pub(super) fn not_a_number(word: &[u8]) -> Error {
    Error::malformed(format!("{} is not a number", quote(word)))
}

/// `line` up to its first `#`, unless that is part of a number such as `1.#INF`.
#[inline]
pub(super) fn uncommented(line: &[u8]) -> &[u8] {
    let start = memchr::memchr_iter(b'#', line).find(|&at| !line[..at].ends_with(b"1."));
    &line[..start.unwrap_or(line.len())]
}

/// Bytes as text: UTF-8 if they are that, and otherwise Windows-1252.
pub(super) fn decode(bytes: &[u8]) -> String {
    match str::from_utf8(bytes) {
        Ok(text) => text.into(),
        Err(_) => encoding_rs::WINDOWS_1252.decode_without_bom_handling(bytes).0.into(),
    }
}

/// A piece of a file, made fit for a message: short, in quotes, and free of control characters.
pub(super) fn quote(bytes: &[u8]) -> String {
    let text = decode(bytes);
    let more = if text.chars().nth(QUOTED).is_some() { "..." } else { "" };
    format!("\"{}{more}\"", printable(&text.chars().take(QUOTED).collect::<String>()))
}

/// `text` with nothing in it that a terminal would obey.
pub(super) fn printable(text: &str) -> String {
    text.replace('\t', " ").replace(char::is_control, "\u{FFFD}")
}
