//! How far a stream has got.

/// Each count starts at 0.
#[derive(Clone, Copy, Default)]
pub struct Position {
    pub characters: usize,
    pub lines: usize,
    pub column: usize,
    pub bytes: usize,
}

impl Position {
    #[inline]
    pub fn pass(&mut self, character: char) {
        self.characters += 1;
        self.lines += usize::from(character == '\n');
        self.column = next_column(self.column, character);
    }
}

fn next_column(column: usize, character: char) -> usize {
    match character {
        '\n' | '\r' => 0,
        '\t' => (column | 7) + 1,
        _ => column + 1,
    }
}

/// The column reached by writing `text` at `column`.
pub fn column_after(column: usize, text: &str) -> usize {
    text.chars().fold(column, next_column)
}
