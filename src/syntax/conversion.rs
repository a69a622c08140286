//! The table of `char_conversion/2`, by which characters outside quotes are replaced before they are read.

#[derive(Clone, Default, PartialEq)]
pub struct Conversions(im::OrdMap<char, char>);

impl Conversions {
    pub fn set(&mut self, from: char, to: char) {
        _ = if from == to { self.0.remove(&from) } else { self.0.insert(from, to) };
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub fn pairs(&self) -> impl Iterator<Item = (char, char)> {
        self.0.iter().map(|(&from, &to)| (from, to))
    }

    pub fn apply(&self, text: &str) -> String {
        let (mut converted, mut rest) = (String::new(), text);
        while let Some(next) = rest.chars().next() {
            let kept = match next {
                '\'' if converted.ends_with('0') => rest[1..].chars().next().map_or(1, |code| 1 + code.len_utf8()),
                '\'' | '"' | '`' => 1 + super::quoted::unquote(&rest[1..], next, true).1,
                '%' => rest.find('\n').unwrap_or(rest.len()),
                _ => 0,
            };
            converted.push_str(&rest[..kept]);
            converted.extend((kept == 0).then(|| self.0.get(&next).copied().unwrap_or(next)));
            rest = &rest[kept.max(next.len_utf8())..];
        }
        converted
    }
}
