//! Finding characters by their position in a long name.

use super::Name;

/// A name, and the latest place in it that was asked for. A scan along the name then takes linear time.
pub struct Bookmark {
    name: Name,
    length: usize,
    /// The place, in characters and in bytes.
    at: (usize, usize),
}

impl Bookmark {
    pub fn new(name: Name) -> Bookmark {
        Bookmark { length: name.chars().count(), name, at: (0, 0) }
    }

    pub fn is_in(&self, name: &Name) -> bool {
        std::ptr::eq::<str>(&*self.name, &**name)
    }

    pub fn length(&self) -> usize {
        self.length
    }

    /// `count` characters from `start` on, or as many as there are.
    pub fn slice(&mut self, start: usize, count: usize) -> &str {
        let (start, end) = (start.min(self.length), start.saturating_add(count).min(self.length));
        let range = self.offset(start)..self.offset(end);
        &self.name[range]
    }

    fn offset(&mut self, position: usize) -> usize {
        let (characters, bytes) = self.at;
        let offset = match position.checked_sub(characters) {
            _ if self.length == self.name.len() => position,
            Some(ahead) => bytes + self.name[bytes..].chars().take(ahead).map(char::len_utf8).sum::<usize>(),
            None => {
                bytes - self.name[..bytes].chars().rev().take(characters - position).map(char::len_utf8).sum::<usize>()
            }
        };
        self.at = (position, offset);
        offset
    }
}
