//! Which of a point's values are its position, its normal and its colour.

use super::text::printable;
use crate::Number;
use crate::error::{Result, refuse};
use crate::limits;

/// One of the values that a file has for each point.
#[derive(Clone, Debug)]
pub(super) struct Field {
    /// Empty for padding, and for whatever else is of no use.
    pub name: String,
    pub number: Number,
}

impl Field {
    pub fn new(name: &str, number: Number) -> Self {
        Self { name: name.into(), number }
    }

    /// Fields of one type, from names with spaces between.
    pub fn all(names: &str, number: Number) -> Vec<Self> {
        names.split_whitespace().map(|name| Self::new(name, number)).collect()
    }
}

/// The fields of a point, and by their indices what each is for.
#[derive(Clone, Debug, Default)]
pub(super) struct Layout {
    pub fields: Vec<Field>,
    pub position: [usize; 3],
    pub normal: Option<[usize; 3]>,
    pub colour: Option<[usize; 3]>,
    /// Red, green and blue in one word, as PCL has them.
    pub packed_colour: Option<usize>,
    pub viewpoint: Option<[usize; 3]>,
    pub weight: Option<usize>,
    pub others: Vec<usize>,
}

type Names = [[&'static str; 3]];

const POSITIONS: &Names = &[["x", "y", "z"]];
const NORMALS: &Names = &[["nx", "ny", "nz"], ["normalx", "normaly", "normalz"]];
const COLOURS: &Names =
    &[["red", "green", "blue"], ["r", "g", "b"], ["diffusered", "diffusegreen", "diffuseblue"]];
const VIEWPOINTS: &Names = &[["vpx", "vpy", "vpz"]];

/// Whether a field of this name could be taken for anything but an attribute.
pub(crate) fn is_reserved(name: &str) -> bool {
    let triples = [POSITIONS, NORMALS, COLOURS, VIEWPOINTS].into_iter().flatten().flatten();
    triples.chain(&["rgb", "rgba", "voxelweight"]).any(|reserved| plain(name) == *reserved)
}

/// A name without its letter case and punctuation.
pub(super) fn plain(name: &str) -> String {
    name.chars().filter(|c| c.is_alphanumeric()).flat_map(char::to_lowercase).collect()
}

impl Layout {
    /// Tells the fields' purposes from their names.
    pub fn new(fields: Vec<Field>) -> Result<Self> {
        if fields.len() > limits::FIELDS {
            refuse!("a point has {} values, and the limit is {}", fields.len(), limits::FIELDS);
        }
        let names: Vec<_> = fields.iter().map(|field| plain(&field.name)).collect();
        let find = |name: &str| names.iter().position(|other| other == name);
        let triple = |spellings: &Names| {
            spellings.iter().find_map(|[a, b, c]| Some([find(a)?, find(b)?, find(c)?]))
        };
        let Some(position) = triple(POSITIONS) else {
            let names: Vec<_> =
                fields.iter().take(12).map(|field| printable(&field.name)).collect();
            refuse!("the points have no x, y and z; their values are: {}", names.join(", "));
        };
        let (normal, colour, viewpoint) = (triple(NORMALS), triple(COLOURS), triple(VIEWPOINTS));
        let packed_colour = find("rgb").or(find("rgba"));
        let packed_colour =
            packed_colour.filter(|&i| colour.is_none() && fields[i].number == Number::U32);
        let weight = find("voxelweight");
        let triples = [Some(position), normal, colour, viewpoint].into_iter().flatten().flatten();
        let used: Vec<_> = triples.chain(packed_colour).chain(weight).collect();
        let others = (0..fields.len())
            .filter(|i| !used.contains(i) && !fields[*i].name.is_empty())
            .collect();
        Ok(Self { fields, position, normal, colour, packed_colour, viewpoint, weight, others })
    }

    /// The bytes that the fields take in a packed record.
    pub fn record_size(&self) -> usize {
        self.fields.iter().map(|field| field.number.size()).sum()
    }
}
