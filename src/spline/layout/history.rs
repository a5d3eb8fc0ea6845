//! The one-to-one map from a mesh to what local edits have made of it.
//!
//! Each edit draws a few old faces and the new ones that replace them over one flat polygon. A point
//! is carried through the edits that touched it, as in Lee et al. 1998. Nothing is projected, so
//! the two sides of a thin wall are never confused.

use super::list::{List, NONE};
use super::{Vec2, cross};
use crate::runtime::{Context, Result};

/// Marks a piece's fate as the number of a final face.
const FINAL: u32 = 1 << 31;

/// A face, from the edit that made it to the one that replaced it.
#[derive(Clone, Copy)]
struct Piece {
    /// The edit that replaced it.
    fate: u32,
    /// Its corners among the points of the first edit, and of the second.
    born: [u8; 3],
    died: [u8; 3],
}

#[derive(Clone, Copy)]
struct Edit {
    first_point: u32,
    first_piece: u32,
}

/// The mesh's own faces are the first pieces.
pub(super) struct History {
    pieces: List<Piece>,
    edits: List<Edit>,
    points: List<Vec2>,
}

impl History {
    pub fn new(context: &Context, faces: usize) -> Result<Self> {
        let pieces = context.filled(faces, Piece { fate: NONE, born: [0; 3], died: [0; 3] })?;
        let (edits, points) = (List(context.buffer()), List(context.buffer()));
        Ok(Self { pieces: List(pieces), edits, points })
    }

    /// Starts an edit that is drawn over these points.
    pub fn begin(&mut self, points: impl Iterator<Item = Vec2>) -> Result<()> {
        let (first_point, first_piece) = (self.points.ids().end, self.pieces.ids().end);
        self.edits.add(Edit { first_point, first_piece })?;
        self.points.extend(points)
    }

    /// Ends a piece in the current edit.
    pub fn retire(&mut self, piece: u32, corners: [u8; 3]) {
        let piece = &mut self.pieces[piece];
        (piece.fate, piece.died) = (self.edits.ids().end - 1, corners);
    }

    /// Makes a piece in the current edit. It must be drawn counter-clockwise.
    pub fn create(&mut self, corners: [u8; 3]) -> Result<u32> {
        self.pieces.add(Piece { fate: NONE, born: corners, died: [0; 3] })
    }

    /// Numbers the pieces that are left, in this order.
    pub fn finish(&mut self, pieces: impl Iterator<Item = u32>) -> Result<()> {
        (0..).zip(pieces).for_each(|(face, piece)| self.pieces[piece].fate = FINAL | face);
        self.begin(core::iter::empty())
    }

    /// The final face that a point of the mesh lies in, and its weights there.
    pub fn carry(&self, face: usize, weights: [f32; 3]) -> (usize, [f32; 3]) {
        let (mut piece, mut weights) = (self.pieces[face as u32], within(weights));
        while piece.fate & FINAL == 0 {
            let (edit, next) = (self.edits[piece.fate], self.edits[piece.fate + 1]);
            let drawn = |corners: [u8; 3]| {
                corners.map(|corner| self.points[edit.first_point + u32::from(corner)])
            };
            let [a, b, c] = drawn(piece.died);
            let point = a * weights[0] + b * weights[1] + c * weights[2];
            let heirs = &self.pieces.0[edit.first_piece as usize..next.first_piece as usize];
            let (heir, found) = holder(heirs.iter().map(|heir| drawn(heir.born)), point);
            (piece, weights) = (heirs[heir], found);
        }
        ((piece.fate & !FINAL) as usize, weights)
    }
}

/// Which of some triangles holds a point, or comes nearest to that, and the point's weights in it.
#[inline]
pub(super) fn holder(triangles: impl Iterator<Item = [Vec2; 3]>, point: Vec2) -> (usize, [f32; 3]) {
    let (mut best, mut best_margin) = ((0, [1.0; 3]), f32::MIN);
    for (index, corners) in triangles.enumerate() {
        let [a, b, c] = corners.map(|corner| corner - point);
        let areas = [cross(b, c), cross(c, a), cross(a, b)];
        let margin = areas[0].min(areas[1]).min(areas[2]) / (areas[0] + areas[1] + areas[2]).abs();
        if margin > best_margin {
            (best, best_margin) = ((index, areas), margin);
            if margin >= 0.0 {
                break;
            }
        }
    }
    (best.0, within(best.1))
}

/// Weights that are not negative and sum to 1.
#[inline]
fn within(weights: [f32; 3]) -> [f32; 3] {
    let weights = weights.map(|weight| weight.max(0.0));
    let sum = weights[0] + weights[1] + weights[2];
    if sum.is_normal() { weights.map(|weight| weight / sum) } else { [1.0 / 3.0; 3] }
}
