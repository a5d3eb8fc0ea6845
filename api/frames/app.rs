use scanfit::*;

fn main() -> std::result::Result<(), Box<dyn std::error::Error>> {
    let context = Context::hosted(2)?;
    let scan = scanfit_io::read(&context, &["scan.ply"], &Default::default())?.geometry;
    let (cloud, points, positions) = (scan.to_cloud()?, &scan.positions, Vectors::new(&scan.positions));
    let (spline, options) = (Spline::from_bytes(&context, &std::fs::read("part.sfit")?)?, Options::default());
    EXAMPLE
    Ok(())
}
