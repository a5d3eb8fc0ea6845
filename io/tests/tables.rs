//! Tables of text, as people and programs save them.

mod common;

use common::*;
use scanfit_io::DecimalMark;

fn separated(pattern: &str, separator: &str) -> String {
    rows(pattern).replace(' ', separator)
}

#[test]
fn every_mix_of_separator_mark_quotes_ending_and_encoding_gives_the_same_points() {
    let encodings: [fn(&str) -> Vec<u8>; 6] = [
        |text| text.into(),
        |text| format!("\u{FEFF}{text}").into(),
        |text| text.chars().map(|c| c as u8).collect(),
        |text| text.encode_utf16().flat_map(u16::to_le_bytes).collect(),
        |text| format!("\u{FEFF}{text}").encode_utf16().flat_map(u16::to_le_bytes).collect(),
        |text| format!("\u{FEFF}{text}").encode_utf16().flat_map(u16::to_be_bytes).collect(),
    ];
    let mut random = Random(3);
    for _ in 0..2000 {
        let mut pick = |options: &[&'static str]| options[random.below(options.len())];
        let (separator, quote) =
            (pick(&[" ", "   ", "\t", ",", ", ", ";", " ; ", "|"]), pick(&["", "\""]));
        let mark =
            if separator.contains(',') && quote.is_empty() { "." } else { pick(&[".", ","]) };
        let pattern = pick(&["P N", "I P N", "püI P N", "P N kerb", "I P N C"]);
        let names = pattern
            .replace("püI", "name")
            .replace('I', "No")
            .replace('N', "nx ny nz")
            .replace("nx ny nzo", "No");
        let names = names
            .replace('P', pick(&["x y z", "X Y Z", "X(µm) Y(µm) Z(µm)"]))
            .replace('C', "R G B");
        let header = if pick(&["", "header"]).is_empty() { String::new() } else { names + "\n" };
        let (trailing, title) =
            (pick(&["", separator]), pick(&["", "Brücke 3, 2. Messung\n\n", "# 1 2 3\n", "4\n"]));
        let line = |line: &str| {
            let cells: Vec<_> = line
                .split(' ')
                .map(|cell| format!("{quote}{}{quote}", cell.replace('.', mark)))
                .collect();
            cells.join(separator) + trailing + "\n"
        };
        let table: String = (header + &rows(pattern)).lines().map(line).collect();
        let text = format!("{title}{table}{}", pick(&["", "\n \n", ";;\n", "\x1A"]))
            .replace('\n', pick(&["\n", "\r\n", "\r"]));
        let cloud = read(encodings[random.below(encodings.len())](&text));
        assert_eq!(
            (&*cloud.positions, cloud.normals.as_deref()),
            (&POINTS[..], Some(&NORMALS[..])),
            "{text}"
        );
    }
}

#[test]
fn a_header_names_the_columns_in_any_order_and_spelling() {
    for header in [
        "z,label,x,y",
        "Z (mm),Label,X (mm),Y (mm)",
        "z_m,point,x_m,y_m",
        "Elevation,Name,Easting,Northing",
        "Points:2,id,Points:0,Points:1",
        "PosZ,Tag,PosX,PosY",
        "Z coordinate,Tag,X coordinate,Y coordinate",
        "//Z,Tag,X,Y",
        "# z tag x y",
        "# columns: z, tag, x, y",
        "% Z [mm] Tag X [mm] Y [mm]",
        "sep=,\nz,tag,x,y\nmm,,mm,mm",
        "\"z\n(mm)\",tag,x,y",
    ] {
        assert_eq!(
            *read(format!("{header}\n3,a,1,2\n6,b,4,5\n")).positions,
            [[1.0, 2.0, 3.0], [4.0, 5.0, 6.0]],
            "{header}"
        );
    }
    // R and pandas name no column for the rows' labels.
    for header in ["\"x\",\"y\",\"z\"", ",x,y,z"] {
        assert_eq!(*read(format!("{header}\n{}", separated("I P", ","))).positions, POINTS);
    }
    let numbered = format!("0,1,2\n{}", separated("P", ","));
    assert_eq!(*read_warned(numbered, "taken as a header").positions, POINTS);
    read_warned(format!("x[m] y[m] z[mm]\n{}", rows("P")), "different units");
    read_warned(format!("range azimuth tilt\n{}", rows("P")), "does not name x, y and z");
    assert_refused(format!("x y intensity\n{}", rows("P")), &["line 1", "only two", "--columns"]);
    assert_refused(format!("x y z x\n{}", rows("P 1")), &["twice"]);
    assert_refused("x,y,z\n1,5,2,25,3,5\n", &["3 columns", "6 of the rows", "decimals"]);
}

#[test]
fn numbers_may_be_spelled_in_any_way() {
    for row in [
        "1234.5 -0.25 3",
        "+1.2345E+03 -.25 3.",
        "1.2345D+03 -2.5d-1 0.3+001",
        "1234,5 \u{2212}0,25 3",
        "1.234,5;-0,25;3",
        "1\u{A0}234,5\t-0,25\u{A0}\t3",
        "1 234,5;-0,25;3",
        "\"1,234.5\",-0.25,3",
        "1'234.5;-0.25;3",
        "1234.5 -0.25 3 # checked",
    ] {
        assert_eq!(*read(row).positions, [[1234.5, -0.25, 3.0]], "{row}");
    }
    let unset = read(
        "1,2,3,9\nNaN,nan,-nan(ind),9\n1.#QNAN,-1.#IND,NA,9\n,,,9\n#N/A,#N/A,#N/A,9\n4,5,6,9\n",
    );
    assert!(
        unset.positions.len() == 6
            && unset.positions[1..5].as_flattened().iter().all(|x| x.is_nan())
    );
}

#[test]
fn colours_are_told_from_normals() {
    for (pattern, normals, colours) in [
        ("P N", true, false),
        ("P C", false, true),
        ("P U", false, true),
        ("P C N", true, true),
        ("P N U", true, true),
        ("P 0.37 N", true, false),
        ("P -1200 C", false, true),
        ("P 4000 C", false, true),
        ("P C 255", false, true),
        ("I P C", false, true),
        ("P 0.37", false, false),
    ] {
        let cloud = read(rows(pattern));
        assert_eq!(*cloud.positions, POINTS, "{pattern}");
        assert_eq!(cloud.normals.as_deref(), normals.then_some(&NORMALS[..]), "{pattern}");
        assert_eq!(cloud.colours.as_deref(), colours.then_some(&COLOURS[..]), "{pattern}");
    }
}

#[test]
fn where_two_readings_remain_both_are_named_and_an_option_settles_it() {
    // A doubt about the positions stops the reading.
    let labelled = rows("7 P");
    assert_refused(&labelled, &["--columns x,y,z,column4", "--columns id,x,y,z"]);
    let with =
        |text: &str, list: &str| read_with(text, |options| options.columns = Some(list.into()));
    assert_eq!(*with(&labelled, "_,x,y,z").unwrap().geometry.positions, POINTS);
    assert_eq!(with(&labelled, "Z Y X").unwrap().geometry.positions[0], [2.25, 1.5, 7.0]);
    assert!(with(&labelled, "x,y").is_err() && with(&labelled, "_,_,x,y,z").is_err());

    let grouped = "1,234;5;6\n987;5;7\n";
    assert_refused(
        grouped,
        &["line 1", "\"1,234\"", "--decimal-mark comma", "--decimal-mark point"],
    );
    for (mark, x) in [(DecimalMark::Point, 1234.0), (DecimalMark::Comma, 1.234)] {
        assert_eq!(
            read_with(grouped, |options| options.decimal_mark = Some(mark))
                .unwrap()
                .geometry
                .positions[0][0],
            x
        );
    }

    // One about the other columns is a warning.
    assert!(read_warned(rows("P 0 0 1"), "x,y,z,red,green,blue").normals.is_some());
    assert!(read_warned(rows("P -2 0.5 3"), "x,y,z,nx,ny,nz").normals.is_none());
    assert_eq!(*read_warned(rows("P I C"), "red,green,blue,alpha").colours.unwrap(), COLOURS);
}

#[test]
fn a_bad_row_is_reported_with_its_line() {
    let good = separated("P", ",");
    for (bad, why) in [
        ("1.5,two,3", "\"two\" is not a number"),
        ("1.5,2", "2 of the 3"),
        ("1.5,2,3,4", "more than the 3"),
        ("1.5,,3", "lacks a coordinate"),
        ("#DIV/0!,2,3", "#DIV/0!"),
        ("1.5,2,3mm", "\"3mm\""),
    ] {
        assert_refused(format!("{good}\n{bad}\n{good}"), &["line 6: ", why]);
        assert_refused(format!("Title\n{bad}\n{good}"), &["line 2: ", why]);
    }
    assert_refused(
        format!("{good}1,2,3,\"stray\n{good}1,2,3,stray\"\n"),
        &["line 5", "never closed"],
    );
    assert_refused(format!("{good}1,2,\x1B[2J\n"), &["\"\u{FFFD}[2J\""]);
}

#[test]
fn lines_that_are_not_points_are_recognised() {
    let table = format!("name,x,y,z,note\n{}", separated("pI P 6\"pipe", ","));
    assert_eq!(*read(table.repeat(2)).positions, *POINTS.repeat(2));
    assert_eq!(*read_warned(format!("{table}Total,9,13.5,-1.875,\n"), "totals").positions, POINTS);
    assert_eq!(*read(separated("\"two\nlines\" P", ",")).positions, POINTS);
    assert_eq!(*read(format!("Origin: 0 0 0\n{}", rows("P"))).positions, POINTS);
    assert_eq!(*read(rows("I P fence post")).positions, POINTS);

    let block = format!("4\n{}", rows("P"));
    assert_eq!(*read(block.repeat(2)).positions, *POINTS.repeat(2));
    assert_refused(format!("{block}5\n{}", rows("P")), &["promises 5", "4 follow"]);
    read_warned(format!("3\n{}", rows("P")), "more points");
}

#[test]
fn tables_that_only_look_like_points_are_not_misread() {
    let mut random = Random(8);
    let mut table = |start: fn(usize) -> String, width: usize| -> String {
        let mut cells =
            || (0..width).map(|_| format!("{:.2}", 9.0 * random.signed())).collect::<Vec<_>>();
        (0..30).map(|row| start(row) + &cells().join(" ") + "\n").collect()
    };
    assert_refused(table(|row| format!("17000.{row:02} "), 3), &["a time", "--columns id,x,y,z"]);
    assert_refused(table(|_| String::new(), 40), &["40 numbers", "matrix"]);
    assert_refused(
        table(|_| String::new(), 3).replace(['.', ' '], ","),
        &["both to mark decimals"],
    );
    assert_refused(format!("ncols 3\nnrows 4\n{}", rows("P")), &["grid of heights"]);
    assert_refused("1;2;0\n".repeat(20_000) + "1;2;0,5\n", &["line 20001", "--decimal-mark comma"]);
    assert_eq!(attribute(&read(table(|row| format!("{row}.0e0 "), 3)), "id")[29], 29.0);
    assert_eq!(read("10,20,30,255,0,7\n-4,5,6,1,2,3\n").positions[1], [-4.0, 5.0, 6.0]);

    for title in ["Ply wood", "Off site", "solid model", "Version 2"] {
        assert_eq!(*read(format!("{title}\n{}", rows("P"))).positions, POINTS);
    }
    read_warned(format!("# stored as z then y then x\n{}", rows("P")), "another order");
    assert_eq!(*read(format!("X Y Z I J K\n{}", rows("P N"))).normals.unwrap(), NORMALS);
    assert!(read(format!("X Y Z I J K\n{}", rows("P I I I"))).normals.is_none());
}
