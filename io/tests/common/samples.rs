//! One tetrahedron in every format, made here or by other crates and never by our writers.

use std::io::Cursor;

use e57::{E57Writer, Record, RecordValue, Transform};

use super::gzip;

pub const POINTS: [[f64; 3]; 4] =
    [[1.5, 2.25, -3.0], [4.5, 2.25, -3.0], [1.5, 6.75, -3.0], [1.5, 2.25, 7.125]];
pub const NORMALS: [[f32; 3]; 4] =
    [[-0.6, 0.0, -0.8], [1.0, 0.0, 0.0], [0.0, 0.8, -0.6], [0.0, 0.0, 1.0]];
pub const COLOURS: [[u8; 3]; 4] = [[0, 1, 0], [255, 0, 51], [10, 200, 30], [102, 153, 204]];
pub const FACES: [[u32; 3]; 4] = [[0, 1, 2], [0, 3, 1], [1, 3, 2], [2, 3, 0]];

pub struct Sample {
    /// The fuzz target that reads it, and its own name.
    pub name: &'static str,
    pub bytes: Vec<u8>,
    /// Which of normals, colours and faces it has, by their initials.
    pub has: &'static str,
    /// Whether it counts its points, so that it cannot lose any unnoticed.
    pub counted: bool,
}

pub fn samples() -> Vec<Sample> {
    let sample = |name, bytes: Vec<u8>, has, counted| Sample { name, bytes, has, counted };
    let utf16 =
        format!("\u{FEFF}{}", rows("P N")).encode_utf16().flat_map(u16::to_le_bytes).collect();
    let identity = "0 0 0\n1 0 0\n0 1 0\n0 0 1\n1 0 0 0\n0 1 0 0\n0 0 1 0\n0 0 0 1\n";
    let csv = format!(
        "Survey\nid;X [m];Y [m];Z [m];note;R;G;B\n{}",
        rows("I P \"a;b\" C").replace(' ', ";").replace('.', ",")
    );
    let obj = rows("v P U")
        + &rows("vn N")
        + &FACES
            .map(|face| format!("f {}\n", join(face.map(|i| format!("{0}//{0}", i + 1)))))
            .concat();
    vec![
        sample("ply/ascii", ply("ascii"), "ncf", true),
        sample("ply/little", ply("binary_little_endian"), "ncf", true),
        sample("ply/big", ply("binary_big_endian"), "ncf", true),
        sample("pcd/ascii", pcd("ascii"), "nc", true),
        sample("pcd/binary", pcd("binary"), "nc", true),
        sample("pcd/compressed", pcd("binary_compressed"), "nc", true),
        sample("las/3", las(3, false, &POINTS), "c", true),
        sample("las/7", las(7, false, &POINTS), "c", true),
        sample("las/3z", las(3, true, &POINTS), "c", true),
        sample("las/8z", las(8, true, &POINTS), "c", true),
        sample("e57/plain", e57(&[None]), "nc", true),
        sample(
            "ptx/plain",
            format!("1\n5\n{identity}0 0 0 0.5 0 0 0\n{}", rows("P 0.5 C")).into(),
            "c",
            true,
        ),
        sample(
            "hoppe/plain",
            format!("# made up\nd 1 1 1\n{}", rows("n N\np P")).into(),
            "n",
            false,
        ),
        sample("obj/plain", obj.into(), "ncf", false),
        sample(
            "off/plain",
            format!("CNOFF\n4 4 6\n{}{}", rows("P N C 255"), face_rows()).into(),
            "ncf",
            true,
        ),
        sample("stl/ascii", text_stl(), "f", true),
        sample("stl/binary", binary_stl(), "f", true),
        sample("table/xyz", rows("P N C").into(), "nc", false),
        sample("table/csv", csv.into(), "c", false),
        sample("table/pts", format!("4\n{}", rows("P -1200 C")).into(), "c", true),
        sample("any/utf16", utf16, "n", false),
        sample("any/gzip", gzip(rows("P C").as_bytes()), "c", true),
    ]
}

fn join<T: ToString>(values: [T; 3]) -> String {
    values.map(|value| value.to_string()).join(" ")
}

/// A line for each point, in which P is its position, N its normal, C its colour, U its colour
/// from 0 to 1, and I its number.
pub fn rows(pattern: &str) -> String {
    let part = |i: usize, letter: char| match letter {
        'P' => join(POINTS[i]),
        'N' => join(NORMALS[i]),
        'C' => join(COLOURS[i]),
        'U' => join(COLOURS[i].map(|x| f32::from(x) / 255.0)),
        'I' => (i + 1).to_string(),
        other => other.into(),
    };
    (0..4).flat_map(|i| pattern.chars().chain(['\n']).map(move |letter| part(i, letter))).collect()
}

fn face_rows() -> String {
    FACES.map(|face| format!("3 {}\n", join(face))).concat()
}

/// With mixed types, the position not in front, and an element of no use before the vertices.
pub fn ply(encoding: &str) -> Vec<u8> {
    let mut file = format!(
        "ply\nformat {encoding} 1.0\ncomment made up\nelement tag 1\nproperty list ushort char bytes\n\
         element vertex 4\nproperty uchar red\nproperty uchar green\nproperty uchar blue\n\
         property double x\nproperty float y\nproperty float32 z\nproperty short quality\n\
         property float nx\nproperty float ny\nproperty float nz\n\
         element face 4\nproperty list uchar uint vertex_index\nend_header\n"
    )
    .into_bytes();
    if encoding == "ascii" {
        file.extend(format!("2 7 7\n{}{}", rows("C P -I N"), face_rows()).bytes());
        return file;
    }
    let mut put = |little: &[u8]| {
        if encoding.contains("big") {
            file.extend(little.iter().rev())
        } else {
            file.extend(little)
        }
    };
    [[2, 0], [7, 7]].iter().for_each(|bytes| put(bytes));
    for (i, [x, y, z]) in POINTS.into_iter().enumerate() {
        COLOURS[i].iter().for_each(|&x| put(&[x]));
        put(&x.to_le_bytes());
        [y, z].iter().for_each(|&x| put(&(x as f32).to_le_bytes()));
        put(&(-1 - i as i16).to_le_bytes());
        NORMALS[i].iter().for_each(|x| put(&x.to_le_bytes()));
    }
    for face in FACES {
        put(&[3]);
        face.iter().for_each(|vertex| put(&vertex.to_le_bytes()));
    }
    file
}

pub fn pcd(encoding: &str) -> Vec<u8> {
    let mut file = format!(
        "# .PCD\nVERSION 0.7\nFIELDS x y z rgb normal_x normal_y normal_z pair\nSIZE 4 4 4 4 4 4 4 2\n\
         TYPE F F F F F F F U\nCOUNT 1 1 1 1 1 1 1 2\nWIDTH 2\nHEIGHT 2\nVIEWPOINT 9 8 7 1 0 0 0\n\
         POINTS 4\nDATA {encoding}\n"
    )
    .into_bytes();
    let words = |i: usize| {
        let ([x, y, z], [r, g, b], [nx, ny, nz]) =
            (POINTS[i].map(|x| x as f32), COLOURS[i], NORMALS[i]);
        [x, y, z, f32::from_le_bytes([b, g, r, 0]), nx, ny, nz, f32::from_le_bytes([5, 0, 6, 0])]
    };
    match encoding {
        "ascii" => (0..4).for_each(|i| {
            file.extend(
                words(i)[..7].iter().flat_map(|x| format!("{x:e} ").into_bytes()).chain(*b"5 6\n"),
            );
        }),
        "binary" => file.extend((0..4).flat_map(words).flat_map(f32::to_le_bytes)),
        _ => {
            let columns: Vec<_> =
                (0..32).flat_map(|at| words(at % 4)[at / 4].to_le_bytes()).collect();
            let packed = lzf::compress(&columns).unwrap();
            file.extend(
                [packed.len(), columns.len()].map(|len| (len as u32).to_le_bytes()).concat(),
            );
            file.extend(packed);
        }
    }
    file
}

pub fn las(format: u8, compressed: bool, points: &[[f64; 3]]) -> Vec<u8> {
    let mut builder = las::Builder::from((1, if format < 4 { 2 } else { 4 }));
    builder.point_format = las::point::Format::new(format).unwrap();
    builder.point_format.is_compressed = compressed;
    builder.date = None;
    let transform = las::Transform { scale: 0.125, offset: 1000.0 };
    builder.transforms = las::Vector { x: transform, y: transform, z: transform };
    let has = builder.point_format;
    let mut writer =
        las::Writer::new(Cursor::new(Vec::new()), builder.into_header().unwrap()).unwrap();
    for (i, &[x, y, z]) in points.iter().enumerate() {
        let [red, green, blue] = COLOURS[i % 4].map(|x| u16::from(x) * 257);
        let point = las::Point {
            x,
            y,
            z,
            intensity: i as u16,
            return_number: 2,
            number_of_returns: 3,
            classification: las::point::Classification::Building,
            gps_time: has.has_gps_time.then_some(i as f64 + 0.5),
            color: has.has_color.then_some(las::Color { red, green, blue }),
            nir: has.has_nir.then_some(77),
            waveform: has.has_waveform.then(Default::default),
            ..Default::default()
        };
        writer.write_point(point).unwrap();
    }
    writer.into_inner().unwrap().into_inner()
}

/// A scan for each pose, in which an invalid point follows the four.
pub fn e57(poses: &[Option<Transform>]) -> Vec<u8> {
    let normal = |name: &str| Record {
        name: e57::RecordName::Unknown { namespace: "nor".into(), name: name.into() },
        data_type: e57::RecordDataType::F32,
    };
    let mut records =
        vec![Record::CARTESIAN_X_F64, Record::CARTESIAN_Y_F64, Record::CARTESIAN_Z_F64];
    records.extend([Record::COLOR_RED_U8, Record::COLOR_GREEN_U8, Record::COLOR_BLUE_U8]);
    records.extend(["normalX", "normalY", "normalZ"].map(normal));
    records.push(Record::CARTESIAN_INVALID_STATE);
    let points = (0..5).map(|i| {
        let colour = COLOURS[i % 4].map(|x| RecordValue::Integer(x.into()));
        let parts = [
            POINTS[i % 4].map(RecordValue::Double),
            colour,
            NORMALS[i % 4].map(RecordValue::Single),
        ];
        parts
            .into_iter()
            .flatten()
            .chain([RecordValue::Integer(if i < 4 { 0 } else { 2 })])
            .collect()
    });
    e57_of(&records, &points.collect::<Vec<_>>(), poses)
}

pub fn e57_of(
    records: &[Record],
    points: &[Vec<RecordValue>],
    poses: &[Option<Transform>],
) -> Vec<u8> {
    let mut file = Cursor::new(Vec::new());
    let mut writer = E57Writer::new(&mut file, "file").unwrap();
    writer.register_extension(e57::Extension::new("nor", "urn:normals")).unwrap();
    for pose in poses {
        let mut scan = writer.add_pointcloud("scan", records.to_vec()).unwrap();
        scan.set_transform(pose.clone());
        points.iter().for_each(|point| scan.add_point(point.clone()).unwrap());
        scan.finalize().unwrap();
    }
    writer.finalize().unwrap();
    drop(writer);
    file.into_inner()
}

fn text_stl() -> Vec<u8> {
    let facet = |face: [u32; 3]| {
        let corners = face.map(|i| format!("  vertex {}\n", join(POINTS[i as usize]))).concat();
        format!("facet normal 0 0 0\n outer loop\n{corners} endloop\nendfacet\n")
    };
    format!("solid a vertex\n{}endsolid a vertex\n", FACES.map(facet).concat()).into()
}

pub fn binary_stl() -> Vec<u8> {
    let mut file = format!("{:80}\x04\0\0\0", "solid, though binary").into_bytes();
    for face in FACES {
        let corners = face
            .into_iter()
            .flat_map(|i| POINTS[i as usize])
            .flat_map(|x| (x as f32).to_le_bytes());
        file.extend([0; 12].into_iter().chain(corners).chain([0; 2]));
    }
    file
}
