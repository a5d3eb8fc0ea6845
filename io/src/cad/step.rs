//! STEP AP214: a boundary representation whose faces share their edges and vertices.

use std::collections::HashMap;
use std::io;

use scanfit::runtime::Buffer;
use scanfit::{Patch, Spline};

use super::faces::{Face, Stretch, point_count, point_number};
use super::part21::{Id, Instances, Real, list, logical, string};
use super::{Part, Unit};
use crate::error::Error;
use crate::write::Output;

/// The most instances that a patch can take, when it is split and shares nothing.
const INSTANCES_PER_PATCH: usize = 500;

/// What has been written for one control point.
#[derive(Clone, Copy, Default)]
struct Written {
    point: Id,
    vertex: Id,
    /// For the edge that has this as its second control point: the edge, and its curves in the
    /// parameters of the faces on either side.
    edge: Id,
    traces: [Id; 2],
}

/// One side of a face, in the direction of its edge.
struct Border {
    /// The numbers of its control points. The lower of the two next to its ends comes first,
    /// which both faces agree on.
    points: Vec<usize>,
    /// The edge's own parameter.
    stretch: Stretch,
    /// The face's parameters where it starts and ends.
    ends: [[f64; 2]; 2],
    /// Whether it runs counter-clockwise round the face.
    is_forward: bool,
}

impl Border {
    fn new(spline: &Spline, patch: &Patch, face: &Face, side: usize) -> Self {
        let (axis, end) = (side % 2, usize::from(side == 1 || side == 2));
        let (along, across) = (face[axis], face[1 - axis]);
        fn place<T>(axis: usize, along: T, across: T) -> [T; 2] {
            if axis == 0 { [along, across] } else { [across, along] }
        }
        let number = |index| point_number(spline, patch, place(axis, index, across.points[end]));
        let mut border = Self {
            points: along.indices().map(number).collect(),
            stretch: along,
            ends: along.ends().map(|at| place(axis, at, across.ends()[end])),
            is_forward: side < 2,
        };
        if border.points[1] > border.points[border.points.len() - 2] {
            border.points.reverse();
            border.ends.reverse();
            border.stretch = along.mirrored();
            border.is_forward ^= true;
        }
        border
    }
}

struct Writer<'a> {
    part: &'a Part<'a>,
    data: Instances,
    written: Buffer<Written>,
    /// The context of curves in a face's parameters, and those curves by their ends and range.
    plane: Id,
    traces: HashMap<[[u64; 2]; 3], Id>,
}

pub(super) fn write(part: &Part, out: &mut Output) -> io::Result<()> {
    let (spline, name) = (part.spline, string(part.name));
    let (context, count) = (spline.context(), spline.patches().len());
    if count > i32::MAX as usize / INSTANCES_PER_PATCH {
        return Err(Error::from(scanfit::Error::Overflow("too many patches for STEP")).into());
    }
    let per_patch = part.faces().count();
    let mut faces = context.filled(count * per_patch, Id::default()).map_err(Error::from)?;
    let mut order = context.collect(spline.patches()).map_err(Error::from)?;
    order.sort_unstable_by_key(|patch| (patch.shell(), patch.index()));
    let written = context.filled(point_count(spline), Written::default()).map_err(Error::from)?;

    out.put(header(&name));
    let mut data = Instances::default();
    let shape = product(&mut data, &name);
    let space = space(&mut data, part);
    let plane = data.add(
        "(GEOMETRIC_REPRESENTATION_CONTEXT(2)PARAMETRIC_REPRESENTATION_CONTEXT()\
         REPRESENTATION_CONTEXT('2D SPACE',''))",
    );
    let mut writer = Writer { part, data, written, plane, traces: HashMap::new() };
    // An edge names the surfaces on both its sides, so all of those come first.
    for step in [Writer::surface, Writer::face] {
        out.each(count, |out, index| {
            for (face, id) in part.faces().zip(&mut faces[index * per_patch..]) {
                *id = step(&mut writer, &order[index], &face, *id);
            }
            writer.data.drain(out);
        })?;
    }
    let mut data = writer.data;
    let mut rest = &faces[..];
    let shells = order.chunk_by(|a, b| a.shell() == b.shell()).map(|patches| {
        let own = list(rest.split_off(..patches.len() * per_patch).unwrap_or_default());
        let kind = if spline.shells()[patches[0].shell()].closed { "CLOSED" } else { "OPEN" };
        data.add(format_args!("{kind}_SHELL('',{own})"))
    });
    let shells = context.collect(shells).map_err(Error::from)?;
    let representation = bodies(&mut data, spline, &shells, &name, space);
    data.add(format_args!("SHAPE_DEFINITION_REPRESENTATION({shape},{representation})"));
    data.drain(out);
    out.put("ENDSEC;\nEND-ISO-10303-21;\n");
    Ok(())
}

/// The time stamp is fixed, so that the same part always gives the same file.
fn header(name: &str) -> String {
    let version = scanfit::VERSION;
    format!(
        "ISO-10303-21;\nHEADER;\n\
         FILE_DESCRIPTION(('B-spline surfaces fitted to a scan'),'2;1');\n\
         FILE_NAME({name},'1970-01-01T00:00:00',(''),(''),'scanfit {version}','scanfit','');\n\
         FILE_SCHEMA(('AUTOMOTIVE_DESIGN {{ 1 0 10303 214 1 1 1 1 }}'));\n\
         ENDSEC;\nDATA;\n"
    )
}

/// Returns the product's shape.
fn product(data: &mut Instances, name: &str) -> Id {
    let field =
        data.add("APPLICATION_CONTEXT('core data for automotive mechanical design processes')");
    data.add(format_args!(
        "APPLICATION_PROTOCOL_DEFINITION('international standard','automotive_design',2000,{field})"
    ));
    let context = data.add(format_args!("PRODUCT_CONTEXT('',{field},'mechanical')"));
    let product = data.add(format_args!("PRODUCT({name},{name},'',({context}))"));
    data.add(format_args!("PRODUCT_RELATED_PRODUCT_CATEGORY('part',$,({product}))"));
    let version = data.add(format_args!("PRODUCT_DEFINITION_FORMATION('','',{product})"));
    let stage =
        data.add(format_args!("PRODUCT_DEFINITION_CONTEXT('part definition',{field},'design')"));
    let definition = data.add(format_args!("PRODUCT_DEFINITION('design','',{version},{stage})"));
    data.add(format_args!("PRODUCT_DEFINITION_SHAPE('','',{definition})"))
}

/// Returns the context that gives coordinates their unit.
fn space(data: &mut Instances, part: &Part) -> Id {
    let prefix = match part.unit {
        Unit::Millimetre | Unit::Inch => ".MILLI.",
        Unit::Centimetre => ".CENTI.",
        Unit::Metre => "$",
    };
    let mut length =
        data.add(format_args!("(LENGTH_UNIT()NAMED_UNIT(*)SI_UNIT({prefix},.METRE.))"));
    if part.unit == Unit::Inch {
        let inch =
            data.add(format_args!("LENGTH_MEASURE_WITH_UNIT(LENGTH_MEASURE(25.4),{length})"));
        let powers = data.add("DIMENSIONAL_EXPONENTS(1.,0.,0.,0.,0.,0.,0.)");
        length = data.add(format_args!(
            "(CONVERSION_BASED_UNIT('INCH',{inch})LENGTH_UNIT()NAMED_UNIT({powers}))"
        ));
    }
    let angle = data.add("(NAMED_UNIT(*)PLANE_ANGLE_UNIT()SI_UNIT($,.RADIAN.))");
    let solid_angle = data.add("(NAMED_UNIT(*)SI_UNIT($,.STERADIAN.)SOLID_ANGLE_UNIT())");
    let resolution = data.add(format_args!(
        "UNCERTAINTY_MEASURE_WITH_UNIT(LENGTH_MEASURE({}),{length},'distance_accuracy_value','')",
        Real(part.resolution())
    ));
    data.add(format_args!(
        "(GEOMETRIC_REPRESENTATION_CONTEXT(3)GLOBAL_UNCERTAINTY_ASSIGNED_CONTEXT(({resolution}))\n\
         GLOBAL_UNIT_ASSIGNED_CONTEXT(({length},{angle},{solid_angle}))REPRESENTATION_CONTEXT('',''))"
    ))
}

/// Makes solids of the closed shells and sheets of the others, and returns what holds them all.
fn bodies(data: &mut Instances, spline: &Spline, shells: &[Id], name: &str, space: Id) -> Id {
    let mut voids = vec![Vec::new(); shells.len()];
    for (shell, id) in spline.shells().iter().zip(shells) {
        if let Some(body) = shell.void_of {
            voids[body].push(data.add(format_args!("ORIENTED_CLOSED_SHELL('',*,{id},.F.)")));
        }
    }
    let (mut solids, mut sheets) = (Vec::new(), Vec::new());
    for ((shell, id), voids) in spline.shells().iter().zip(shells).zip(&voids) {
        if !shell.closed {
            sheets.push(data.add(format_args!("SHELL_BASED_SURFACE_MODEL({name},({id}))")));
        } else if !voids.is_empty() {
            solids.push(data.add(format_args!("BREP_WITH_VOIDS({name},{id},{})", list(voids))));
        } else if shell.void_of.is_none() {
            solids.push(data.add(format_args!("MANIFOLD_SOLID_BREP({name},{id})")));
        }
    }
    let origin = data.add("CARTESIAN_POINT('',(0.,0.,0.))");
    let [z, x] =
        ["0.,0.,1.", "1.,0.,0."].map(|axis| data.add(format_args!("DIRECTION('',({axis}))")));
    let axes = data.add(format_args!("AXIS2_PLACEMENT_3D('',{origin},{z},{x})"));
    let mut represent = |kind: &str, items: &[Id]| {
        let items = list([&axes].into_iter().chain(items));
        data.add(format_args!("{kind}SHAPE_REPRESENTATION({name},{items},{space})"))
    };
    let kinds = [("ADVANCED_BREP_", solids), ("MANIFOLD_SURFACE_", sheets)];
    let present = kinds.iter().filter(|(_, items)| !items.is_empty());
    let parts: Vec<_> = present.map(|(kind, items)| represent(kind, items)).collect();
    if let [only] = parts[..] {
        return only;
    }
    // Neither kind of representation may hold the other's items.
    let whole = represent("", &[]);
    for part in parts {
        data.add(format_args!("SHAPE_REPRESENTATION_RELATIONSHIP('','',{whole},{part})"));
    }
    whole
}

fn knots(stretch: &Stretch) -> [String; 2] {
    [
        list(stretch.knots.iter().map(|knot| knot.1)).to_string(),
        list(stretch.knots.iter().map(|knot| Real(knot.0))).to_string(),
    ]
}

impl Writer<'_> {
    /// Writes a face's surface, and the curves in its parameters that its edges will need.
    fn surface(&mut self, patch: &Patch, face: &Face, _: Id) -> Id {
        let (spline, points) = (self.part.spline, patch.control_points());
        let mut point = |i: usize, j: usize| {
            let id = &mut self.written[point_number(spline, patch, [i, j])].point;
            if !id.is_set() {
                let [x, y, z] = points[i][j].map(Real);
                *id = self.data.add(format_args!("CARTESIAN_POINT('',({x},{y},{z}))"));
            }
            *id
        };
        let row = |i| list(face[1].indices().map(|j| point(i, j)).collect::<Vec<_>>()).to_string();
        let rows = face[0].indices().map(row).collect::<Vec<_>>().join(",\n");
        let [[u_counts, u_knots], [v_counts, v_knots]] = face.each_ref().map(knots);
        let surface = self.data.add(format_args!(
            "B_SPLINE_SURFACE_WITH_KNOTS('',3,3,(\n{rows}),\n.UNSPECIFIED.,.F.,.F.,.F.,\
             {u_counts},{v_counts},{u_knots},{v_knots},.UNSPECIFIED.)"
        ));
        for border in (0..4).map(|side| Border::new(spline, patch, face, side)) {
            let line = self.trace(&border);
            self.written[border.points[1]].traces[usize::from(border.is_forward)] =
                self.data.add(format_args!("PCURVE('',{surface},{line})"));
        }
        surface
    }

    /// A border as a line in its face's parameters, which runs as the edge's parameter does.
    fn trace(&mut self, Border { ends, stretch, .. }: &Border) -> Id {
        let key = [ends[0], ends[1], stretch.ends()].map(|pair| pair.map(f64::to_bits));
        *self.traces.entry(key).or_insert_with(|| {
            let [from, to] = ends.map(|[u, v]| {
                self.data.add(format_args!("CARTESIAN_POINT('',({},{}))", Real(u), Real(v)))
            });
            let [first, last] = stretch.ends().map(Real);
            let line = self.data.add(format_args!(
                "B_SPLINE_CURVE_WITH_KNOTS('',1,({from},{to}),.UNSPECIFIED.,.F.,.F.,(2,2),\
                 ({first},{last}),.UNSPECIFIED.)"
            ));
            self.data.add(format_args!("DEFINITIONAL_REPRESENTATION('',({line}),{})", self.plane))
        })
    }

    fn face(&mut self, patch: &Patch, face: &Face, surface: Id) -> Id {
        let spline = self.part.spline;
        let sides = [0, 1, 2, 3].map(|side| {
            let border = Border::new(spline, patch, face, side);
            let (edge, sense) = (self.edge(&border), logical(border.is_forward));
            self.data.add(format_args!("ORIENTED_EDGE('',*,*,{edge},{sense})"))
        });
        // A closed shell faces away from what it encloses; a void then turns it as a whole.
        let sense = logical(spline.shells()[patch.shell()].volume.is_sign_positive());
        let edges = self.data.add(format_args!("EDGE_LOOP('',{})", list(sides)));
        let bound = self.data.add(format_args!("FACE_OUTER_BOUND('',{edges},{sense})"));
        self.data.add(format_args!("ADVANCED_FACE('',({bound}),{surface},{sense})"))
    }

    fn edge(&mut self, Border { points, stretch, .. }: &Border) -> Id {
        let Written { edge, traces, .. } = self.written[points[1]];
        if edge.is_set() {
            return edge;
        }
        let [from, to] = [points[0], points[points.len() - 1]].map(|end| {
            let Written { point, vertex, .. } = &mut self.written[end];
            if !vertex.is_set() {
                *vertex = self.data.add(format_args!("VERTEX_POINT('',{point})"));
            }
            *vertex
        });
        let [counts, knots] = knots(stretch);
        let curve = self.data.add(format_args!(
            "B_SPLINE_CURVE_WITH_KNOTS('',3,{},\n.UNSPECIFIED.,.F.,.F.,{counts},{knots},.UNSPECIFIED.)",
            list(points.iter().map(|&number| self.written[number].point))
        ));
        let traces = list(traces.iter().filter(|trace| trace.is_set()));
        let curve = self.data.add(format_args!("SURFACE_CURVE('',{curve},{traces},.CURVE_3D.)"));
        let edge = self.data.add(format_args!("EDGE_CURVE('',{from},{to},{curve},.T.)"));
        self.written[points[1]].edge = edge;
        edge
    }
}
