//! Volumes are read rightly in every form, and damaged ones get an error in little memory.

mod common;

use std::io::{self, Read, Write};
use std::path::PathBuf;
use std::{env, fs};

use common::{Random, assert_refused, context, gzip};
use scanfit::runtime::{Element, SystemAllocator};
use scanfit::{Context, Placement, Volume};
use scanfit_io::{Error, ErrorKind, LoadedVolume, RawLayout, VolumeReadOptions};

/// A type as NRRD, MetaImage and NIfTI-1 name it, and its little-endian bytes.
type Kind = (&'static str, &'static str, i16, fn(f64) -> Vec<u8>);

const KINDS: [Kind; 10] = [
    ("short", "MET_SHORT", 4, |x| (x as i16).to_le_bytes().into()),
    ("signed char", "MET_CHAR", 256, |x| (x as i8).to_le_bytes().into()),
    ("uchar", "MET_UCHAR", 2, |x| (x as u8).to_le_bytes().into()),
    ("unsigned short", "MET_USHORT", 512, |x| (x as u16).to_le_bytes().into()),
    ("int32", "MET_INT", 8, |x| (x as i32).to_le_bytes().into()),
    ("uint32_t", "MET_UINT", 768, |x| (x as u32).to_le_bytes().into()),
    ("long long", "MET_LONG_LONG", 1024, |x| (x as i64).to_le_bytes().into()),
    ("uint64", "MET_ULONG_LONG", 1280, |x| (x as u64).to_le_bytes().into()),
    ("float", "MET_FLOAT", 16, |x| (x as f32).to_le_bytes().into()),
    ("double", "MET_DOUBLE", 64, |x| x.to_le_bytes().into()),
];

/// A volume, and how it is to be stored.
struct Case {
    sizes: [usize; 3],
    values: Vec<f64>,
    placement: Placement,
    kind: Kind,
    big_endian: bool,
}

impl Case {
    fn small() -> Self {
        let axes = [[0.0, 0.5, 0.0], [-2.0, 0.0, 0.0], [0.0, 0.0, -3.0]];
        let placement = Placement { origin: [10.0, -20.0, 0.25], axes };
        let values = (0..24).map(|it| f64::from(5 * it)).collect();
        Self { sizes: [4, 3, 2], values, placement, kind: KINDS[0], big_endian: false }
    }

    fn random(random: &mut Random) -> Self {
        let (sizes, kind) = ([0; 3].map(|_| 1 + random.below(6)), KINDS[random.below(KINDS.len())]);
        let lowest = if kind.0.starts_with('u') { 0.0 } else { -100.0 };
        let values =
            (0..sizes.iter().product()).map(|_| lowest + random.below(220) as f64).collect();
        let mut number = |offset: f64| f64::from((offset + random.signed()) as f32);
        let axes = Placement::spaced([4.0, -5.0, 9.0]).axes.map(|axis| axis.map(&mut number));
        let placement = Placement { origin: [-300.0, 0.0, 70.0].map(number), axes };
        Self { sizes, values, placement, kind, big_endian: random.below(2) == 0 }
    }

    fn ordered(&self, mut bytes: Vec<u8>) -> Vec<u8> {
        if self.big_endian {
            bytes.reverse();
        }
        bytes
    }

    fn raw(&self) -> Vec<u8> {
        self.values.iter().flat_map(|&value| self.ordered(self.kind.3(value))).collect()
    }

    fn nrrd(&self, more: &str) -> Vec<u8> {
        let vector = |vector: [f64; 3]| format!("({})", words(&vector).replace(' ', ","));
        let header = format!(
            "NRRD0005\n# A comment: of any kind\ntype: {}\ndimension: 3\nspace: LPS\nsizes: {}\n\
             space directions: {}\nspace origin: {}\nendian: {}\nmaker:=a: b\n{more}\n\n",
            self.kind.0,
            words(&self.sizes),
            self.placement.axes.map(vector).join(" "),
            vector(self.placement.origin),
            if self.big_endian { "big" } else { "little" },
        );
        header.into()
    }

    fn meta(&self, more: &str) -> Vec<u8> {
        let Self { placement, .. } = self;
        let spacing = placement.spacing();
        let directions = [0, 1, 2].map(|i| placement.axes[i].map(|x| x / spacing[i]));
        let header = format!(
            "ObjectType = Image\nNDims = 3\nBinaryDataByteOrderMSB = {}\nTransformMatrix = {}\n\
             Offset = {}\nElementSpacing = {}\nDimSize = {}\nElementType = {}\n{more}\n",
            if self.big_endian { "True" } else { "False" },
            words(directions.as_flattened()),
            words(&placement.origin),
            words(&spacing),
            words(&self.sizes),
            self.kind.1,
        );
        header.into()
    }

    /// With an sform, and then `changes` to the floats at some offsets.
    fn nifti(&self, magic: &[u8; 4], changes: &[(usize, &[f64])]) -> Vec<u8> {
        let mut header = vec![0; 352];
        let mut put = |at: usize, kind: usize, values: &[f64]| {
            let bytes: Vec<_> =
                values.iter().flat_map(|&x| self.ordered(KINDS[kind].3(x))).collect();
            header[at..at + bytes.len()].copy_from_slice(&bytes);
        };
        let ([x, y, z], Placement { origin, axes }) =
            (self.sizes.map(|it| it as f64), self.placement);
        put(0, 4, &[348.0]);
        put(40, 0, &[4.0, x, y, z, 1.0]);
        put(70, 0, &[self.kind.2.into()]);
        put(108, 8, &[if magic[1] == b'+' { 352.0 } else { 0.0 }]);
        put(254, 0, &[1.0]);
        put(
            280,
            8,
            [0, 1, 2].map(|i| [axes[0][i], axes[1][i], axes[2][i], origin[i]]).as_flattened(),
        );
        changes.iter().for_each(|&(at, values)| put(at, 8, values));
        header[344..348].copy_from_slice(magic);
        header
    }

    /// Each form that is one file, named for its fuzz target.
    fn files(&self) -> Vec<(&'static str, Vec<u8>)> {
        let (raw, text) = (self.raw(), (words(&self.values) + "\n").into_bytes());
        let mut zlib = flate2::write::ZlibEncoder::new(Vec::new(), Default::default());
        zlib.write_all(&raw).unwrap();
        let local = |more: &str| self.meta(&format!("{more}ElementDataFile = LOCAL"));
        let nifti = [self.nifti(b"n+1\0", &[]), raw.clone()].concat();
        vec![
            ("nrrd/raw", [self.nrrd("encoding: raw"), raw.clone()].concat()),
            ("nrrd/gzip", [self.nrrd("encoding: gzip"), gzip(&raw)].concat()),
            ("nrrd/text", [self.nrrd("encoding: ascii"), text.clone()].concat()),
            ("metaimage/raw", [local(""), raw].concat()),
            ("metaimage/zlib", [local("CompressedData = True\n"), zlib.finish().unwrap()].concat()),
            ("metaimage/text", [local("BinaryData = False\n"), text].concat()),
            ("nifti/gzip", gzip(&nifti)),
            ("nifti/raw", nifti),
        ]
    }

    #[track_caller]
    fn assert_is(&self, loaded: Result<LoadedVolume, Error>, name: &str) {
        let LoadedVolume { volume, warnings, .. } =
            loaded.unwrap_or_else(|it| panic!("{name}: {it}"));
        assert_eq!(
            (volume.voxels().sizes(), &values(&volume)),
            (self.sizes, &self.values),
            "{name}"
        );
        let flat = |it: &Placement| [it.axes.as_flattened(), &it.origin].concat();
        let (found, wanted) = (flat(volume.placement()), flat(&self.placement));
        assert!(found.iter().zip(wanted).all(|(a, b)| (a - b).abs() < 1e-5), "{name}: {found:?}");
        assert!(warnings.is_empty(), "{name}: {warnings:?}");
    }
}

fn words<T: ToString>(all: &[T]) -> String {
    all.iter().map(T::to_string).collect::<Vec<_>>().join(" ")
}

fn values(volume: &Volume) -> Vec<f64> {
    let [x, y, z] = volume.voxels().sizes();
    (0..x * y * z).map(|it| volume.voxels().get([it % x, it / x % y, it / x / y])).collect()
}

/// Reads in a context that would refuse the memory for any count that was trusted.
fn read(stream: impl Read) -> Result<LoadedVolume, Error> {
    let context = Context::builder(SystemAllocator).memory_limit(8 << 20).build().unwrap();
    let outcome = scanfit_io::read_volume_from(&context, stream, "ct", &Default::default());
    outcome.inspect_err(|error| {
        assert!(matches!(error.kind(), ErrorKind::BadFile | ErrorKind::Unsupported), "{error}");
    })
}

#[track_caller]
fn assert_stops(outcome: Result<LoadedVolume, Error>, words: &str) {
    let message = outcome.err().expect("it was read").to_string();
    assert!(message.contains(words), "{message}");
}

fn replaced(bytes: &[u8], old: &str, new: &str) -> Vec<u8> {
    let at = bytes.windows(old.len()).position(|it| it == old.as_bytes()).expect(old);
    [&bytes[..at], new.as_bytes(), &bytes[at + old.len()..]].concat()
}

#[test]
fn random_volumes_come_back_from_every_format_type_and_byte_order() {
    let mut random = Random(1);
    for case in (0..200).map(|_| Case::random(&mut random)) {
        case.files().iter().for_each(|(name, bytes)| case.assert_is(read(&bytes[..]), name));
    }
}

#[test]
fn detached_headers_and_written_files_are_read() {
    let (case, folder) = (Case::small(), tempfile::tempdir().unwrap());
    let put = |name: &str, bytes: Vec<u8>| fs::write(folder.path().join(name), bytes).unwrap();
    let open = |name: &str| {
        scanfit_io::read_volume(&context(), &folder.path().join(name), &Default::default())
    };
    put("a.img", case.raw());
    put("a b.gz", gzip(&case.raw()));
    put("padded", [b"one\ntwo\n123".into(), case.raw()].concat());
    for header in [
        case.nrrd("encoding: gz\ndata file: ./a b.gz"),
        case.nrrd("encoding: raw\ndatafile: padded\nline skip: 2\nbyte skip: 3"),
        case.nrrd("encoding: raw\ndata file: padded\nbyte skip: -1"),
        case.meta("HeaderSize = 11\nElementDataFile = padded"),
        case.nifti(b"ni1\0", &[]),
    ] {
        let windows = String::from_utf8(header.clone()).ok().filter(|it| !it.contains('\0'));
        let windows =
            windows.map(|it| format!("\u{FEFF}{}", it.replace('\n', "\r\n")).into_bytes());
        for header in windows.into_iter().chain([header]) {
            assert_stops(read(&header[..]), "must be read from a file");
            put("a.hdr", header);
            case.assert_is(open("a.hdr"), "detached");
        }
    }
    scanfit_io::write_volume(&folder.path().join("b.nrrd"), &open("a.hdr").unwrap().volume)
        .unwrap();
    case.assert_is(open("b.nrrd"), "written");

    fs::create_dir(folder.path().join("inner")).unwrap();
    let whole = folder.path().join("a.img").display().to_string();
    for (name, why) in [
        ("../a.img", "not in the header's folder"),
        (&whole, "not in the header's folder"),
        (".", "not a plain file"),
        ("absent.raw", "absent.raw"),
        ("slice%03d.raw 1 20 1", "a file for each slice"),
    ] {
        put("inner/a.nhdr", case.nrrd(&format!("encoding: raw\ndata file: {name}")));
        assert_stops(open("inner/a.nhdr"), why);
    }
}

#[test]
fn nifti_is_placed_by_its_quaternion_and_scaled() {
    let mut case = Case::small();
    let changes: [(usize, &[f64]); 3] = [
        (76, &[-1.0, 0.5, 2.0, 3.0]),
        (112, &[2.0, -1024.0]),
        (256, &[0.0, 0.0, 0.5f64.sqrt(), 10.0, -20.0, 0.25]),
    ];
    let mut bytes = [case.nifti(b"n+1\0", &changes), case.raw()].concat();
    (bytes[252], bytes[254]) = (1, 0);
    case.values.iter_mut().for_each(|value| *value = 2.0 * *value - 1024.0);
    case.assert_is(read(&bytes[..]), "qform");
    (bytes[252], case.placement) = (0, Placement::spaced([0.5, 2.0, 3.0]));
    case.assert_is(read(&bytes[..]), "spacing");
}

#[test]
fn raw_voxels_must_fill_the_file_exactly() {
    let case =
        Case { big_endian: true, placement: Placement::spaced([1.0, 2.0, 3.0]), ..Case::small() };
    let bytes = [vec![9; 5], case.raw()].concat();
    let open = |bytes: &[u8], name: &str, sizes| {
        let mut options = VolumeReadOptions::default();
        let raw = options.raw.insert(RawLayout::new(sizes, Element::I16));
        (raw.big_endian, raw.skip, options.spacing) = (true, 5, Some([1.0, 2.0, 3.0]));
        scanfit_io::read_volume_from(&context(), bytes, name, &options)
    };
    case.assert_is(open(&bytes, "ct", case.sizes), "raw");
    case.assert_is(open(&gzip(&bytes), "ct.gz", case.sizes), "gzipped");
    assert_stops(open(&bytes, "ct", [4, 3, 1]), "check their sizes and type");
    assert_stops(open(&bytes, "ct", [4, 3, 3]), "24 of the 36 voxels");
    assert_stops(read(&bytes[..]), "give its size and type");
}

#[test]
fn what_is_not_one_volume_is_refused_with_the_reason() {
    let files = Case::small().files();
    let (nrrd, meta) = (&files[0].1, &files[3].1);
    for (bytes, why) in [
        (replaced(nrrd, "3\nspace: LPS\nsizes: 4 3 2", "2\nsizes: 4 6"), "an image"),
        (replaced(nrrd, "3\nspace: LPS\nsizes: 4 3 2", "4\nsizes: 2 2 3 2"), "a series"),
        (replaced(nrrd, "4 3 2", "4 0 2"), "a size is zero"),
        (replaced(nrrd, "4 3 2", "100000 100000 100000"), "24 of the"),
        (replaced(nrrd, "(-2,0,0)", "(0,7,0)"), "in one plane"),
        (replaced(nrrd, "raw", "bzip2"), "is not read"),
        (replaced(nrrd, "endian: little\n", ""), "no \"endian\""),
        (replaced(nrrd, "space: LPS", "type: float"), "twice"),
        (replaced(&files[2].1, "115", "1e9"), "does not fit"),
        (replaced(meta, "ObjectType = Image", "ElementNumberOfChannels = 3"), "several values"),
        (replaced(meta, "NDims = 3", "NDims = 4000000000"), "limit of 16"),
    ] {
        assert_stops(read(&bytes[..]), why);
    }
    assert_stops(read(b"NRRD0004\n".chain(io::repeat(b'#'))), "longer than the limit");
    assert_stops(read(b"NDims = 3\n".chain(io::repeat(b'\n'))), "longer than the limit");
    let mut zipped = files[1].1.clone();
    let sum = zipped.len() - 8;
    zipped[sum] ^= 1;
    assert_stops(read(&zipped[..]), "checksum");
    assert_refused(nrrd, &["a volume"]);
    let longer = read(&[&nrrd[..], b"more"].concat()[..]).unwrap();
    assert!(longer.warnings[0].contains("more data"));
}

#[test]
fn cut_or_changed_files_give_a_volume_or_an_error() {
    let (case, mut random) = (Case::small(), Random(4));
    for (name, bytes) in case.files() {
        for len in 0..bytes.len() {
            // In text, the cut may fall inside the last number.
            if let Ok(loaded) = read(&bytes[..len]) {
                assert_eq!(values(&loaded.volume)[..23], case.values[..23], "{name} cut at {len}");
            }
        }
        let changed = (0..1500).map(|_| read(&random.damage(&bytes)[..]));
        let loaded: Vec<_> = changed.filter_map(Result::ok).map(|it| values(&it.volume)).collect();
        assert!(loaded.len() < 1500, "{name}");
    }
}

#[test]
fn reading_can_be_cancelled_and_run_out_of_memory_without_a_leak() {
    for (name, bytes) in Case::small().files() {
        let outcome = |context: Context| {
            let idle = context.live_bytes();
            let outcome =
                scanfit_io::read_volume_from(&context, &bytes[..], "ct", &Default::default());
            let kind = outcome.err().map(|error| error.kind());
            assert_eq!(context.live_bytes(), idle, "{name}");
            kind
        };
        common::sweep(name, outcome);
    }
}

/// `fuzz/run` asks for the samples, to start from.
#[test]
#[ignore = "it writes the fuzzers' first corpus to SCANFIT_CORPUS"]
fn corpus() {
    for (name, bytes) in Case::small().files() {
        let path = PathBuf::from(env::var_os("SCANFIT_CORPUS").unwrap()).join(name);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(path, bytes).unwrap();
    }
}
