//! Binding, unifying and undoing.

use std::ops::ControlFlow;

use smallvec::SmallVec;

use super::{Heap, Matching, Tag, TrailEntry, Word};

/// How far behind a watched variable its watch list stands.
pub const WATCHERS: usize = 1;
/// How far behind a watched variable its attributes stand.
pub const ATTRIBUTES: usize = 2;
/// How far behind a watched variable its domain stands.
pub const DOMAIN: usize = 3;
/// The last of its cells points to the oldest variable that it stands for, so that being watched
/// does not move it in the standard order.
pub const ELDEST: usize = 4;

/// What unifying two terms would do.
pub enum Unifier {
    Impossible,
    /// It would bind these variables to these values. With none, the terms are identical.
    Binds(SmallVec<[(Word, Word); 4]>),
}

/// A state of the heap to return to, without a choice point.
#[derive(Clone, Copy)]
pub struct Moment {
    top: usize,
    pub trail: usize,
    woken: usize,
}

impl Heap {
    /// Overwrites a cell, so that backtracking restores it.
    #[inline(always)]
    pub fn assign(&mut self, address: usize, value: Word) {
        let old = std::mem::replace(&mut self.cells[address], value);
        if address < self.boundary {
            self.trail.push(TrailEntry { address, old });
        }
    }

    #[inline(always)]
    pub fn bind(&mut self, var: Word, value: Word) {
        self.assign(var.address(), value);
        if var.tag() == Tag::Watched {
            self.woken.push(var);
        }
    }

    #[inline(always)]
    pub fn undo_to(&mut self, mark: usize) {
        while self.trail.len() > mark {
            if let Some(entry) = self.trail.pop() {
                self.cells[entry.address] = entry.old;
            }
        }
    }

    /// The unbound `var`, with room for a watch list, attributes and a domain.
    #[inline]
    pub fn watched(&mut self, var: Word) -> Word {
        if var.tag() == Tag::Watched {
            return var;
        }
        let watched = Word::pointer(Tag::Watched, self.top());
        self.cells.extend_from_slice(&[watched, Word::NIL, Word::NIL, Word::NIL, var]);
        self.assign(var.address(), watched);
        watched
    }

    /// Makes an unbound watched variable a plain one again, with its place in the standard order.
    pub fn unwatch(&mut self, var: Word) {
        let eldest = Word::pointer(Tag::Var, self.age(var));
        self.assign(var.address(), eldest);
        self.assign(eldest.address(), eldest);
    }

    #[inline(always)]
    pub fn unify(&mut self, left: Word, right: Word) -> bool {
        let (left, right) = (self.deref(left), self.deref(right));
        if left == right {
            true
        } else if left.is_var() || right.is_var() {
            self.bind_either(left, right);
            true
        } else {
            left.is_pointer() && left.tag() == right.tag() && self.unify_structures(left, right)
        }
    }

    /// The same, for a caller that has dealt with the common cases and wants to stay small.
    #[inline(never)]
    pub fn unify_apart(&mut self, left: Word, right: Word) -> bool {
        self.unify(left, right)
    }

    /// Unifies with an atom or a small integer.
    #[inline(always)]
    pub fn unify_constant(&mut self, term: Word, constant: Word) -> bool {
        let term = self.deref(term);
        if term.is_var() {
            self.bind(term, constant);
            return true;
        }
        term == constant
    }

    #[inline(always)]
    fn bind_either(&mut self, left: Word, right: Word) {
        match (left.is_var(), right.is_var()) {
            (true, true) => self.alias(left, right),
            (true, false) => self.bind(left, right),
            _ => self.bind(right, left),
        }
    }

    /// The younger variable is bound, so that less is trailed. But a plain one is bound before a watched one,
    /// so that nothing wakes needlessly, and any other before one with attributes, whose hooks would show it.
    #[inline]
    fn alias(&mut self, left: Word, right: Word) {
        let (older, younger) = if self.age(left) < self.age(right) { (left, right) } else { (right, left) };
        let has_attributes = |var: Word| self.at(var.address() + ATTRIBUTES) != Word::NIL;
        if younger.tag() == Tag::Watched
            && (older.tag() == Tag::Var || has_attributes(younger) && !has_attributes(older))
        {
            self.assign(younger.address() + ELDEST, Word::pointer(Tag::Var, self.age(older)));
            self.bind(older, younger);
        } else {
            self.bind(younger, older);
        }
    }

    /// The place of an unbound variable in the standard order.
    #[inline(always)]
    pub fn age(&self, var: Word) -> usize {
        if var.tag() == Tag::Watched { self.at(var.address() + ELDEST).address() } else { var.address() }
    }

    #[inline(never)]
    fn unify_structures(&mut self, left: Word, right: Word) -> bool {
        let bind = |heap: &mut Heap, left: Word, right: Word| {
            if !left.is_var() && !right.is_var() {
                return ControlFlow::Break(());
            }
            heap.bind_either(left, right);
            ControlFlow::Continue(())
        };
        self.each_difference(left, right, bind).is_continue()
    }

    pub fn moment(&self) -> Moment {
        Moment { top: self.top(), trail: self.trail.len(), woken: self.woken.len() }
    }

    /// Takes back what has been built since, and what has been bound below the boundary.
    #[inline]
    pub fn return_to(&mut self, moment: Moment) {
        self.undo_to(moment.trail);
        self.cells.truncate(moment.top);
        self.woken.truncate(moment.woken);
    }

    /// Runs `attempt`, which may bind and build, and takes all of that back.
    pub fn tentatively<T>(&mut self, attempt: impl FnOnce(&mut Heap, usize) -> T) -> T {
        let start = self.moment();
        let boundary = std::mem::replace(&mut self.boundary, start.top);
        let result = attempt(self, start.trail);
        self.return_to(start);
        self.boundary = boundary;
        result
    }

    #[inline(never)]
    pub fn matching(&mut self, left: Word, right: Word) -> Matching {
        let woken = self.woken.len();
        self.tentatively(|heap, mark| match heap.unify(left, right) {
            false => Matching::Clash,
            true if heap.woken.len() > woken => Matching::Unsure,
            true if heap.trail.len() > mark => Matching::Binds,
            true => Matching::Same,
        })
    }

    /// Finds what unifying would do, and binds nothing.
    pub fn unifier(&mut self, left: Word, right: Word) -> Unifier {
        self.tentatively(|heap, mark| {
            if !heap.unify(left, right) {
                return Unifier::Impossible;
            }
            let mut bindings = SmallVec::new();
            for entry in heap.trail[mark..].iter().filter(|entry| entry.is_binding()) {
                bindings.push((entry.old, heap.at(entry.address)));
            }
            Unifier::Binds(bindings)
        })
    }
}
