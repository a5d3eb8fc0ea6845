// Hands the patches of one closed body to Open CASCADE in memory: open_cascade SCAN TOLERANCE
#include <iostream>

#include <BRepBuilderAPI_MakeFace.hxx>
#include <BRepBuilderAPI_MakeSolid.hxx>
#include <BRepBuilderAPI_Sewing.hxx>
#include <BRepCheck_Analyzer.hxx>
#include <BRepGProp.hxx>
#include <BSplCLib.hxx>
#include <GProp_GProps.hxx>
#include <Geom_BSplineSurface.hxx>
#include <Precision.hxx>
#include <TopoDS.hxx>
#include <TopoDS_Face.hxx>
#include <TopoDS_Shell.hxx>
#include <TopoDS_Solid.hxx>

#include "scanfit.hpp"

static TopoDS_Face face_of(const scanfit::Patch &patch) {
    TColgp_Array2OfPnt poles(1, SCANFIT_PATCH_POINTS, 1, SCANFIT_PATCH_POINTS);
    int index = 0;
    for (const auto &[x, y, z] : patch.points) {
        poles.SetValue(1 + index / SCANFIT_PATCH_POINTS, 1 + index % SCANFIT_PATCH_POINTS, gp_Pnt(x, y, z));
        index++;
    }
    const TColStd_Array1OfReal sequence(patch.knots[0], 1, SCANFIT_PATCH_KNOTS);
    TColStd_Array1OfReal knots(1, BSplCLib::KnotsLength(sequence));
    TColStd_Array1OfInteger repeats(1, knots.Length());
    BSplCLib::Knots(sequence, knots, repeats);
    const int degree = static_cast<int>(patch.degree);
    const Handle(Geom_Surface) surface = new Geom_BSplineSurface(poles, knots, knots, repeats, repeats, degree, degree);
    return BRepBuilderAPI_MakeFace(surface, Precision::Confusion());
}

int main(int argc, char **argv) try {
    if (argc != 3) throw std::invalid_argument("usage: open_cascade SCAN TOLERANCE");
    scanfit::SplineOptions options;
    options.tolerance = std::stod(argv[2]);
    const auto spline = scanfit::Spline::fit(scanfit::Cloud::read(scanfit::Context::create(), argv[1]), options);

    // Neighbours have the very same points along their sides, so the tightest tolerance joins them.
    BRepBuilderAPI_Sewing sewing(Precision::Confusion());
    for (size_t index = 0; index < spline.patch_count(); index++) sewing.Add(face_of(spline.patch(index)));
    sewing.Perform();
    if (sewing.SewedShape().ShapeType() != TopAbs_SHELL || sewing.NbFreeEdges() > 0) {
        throw std::runtime_error("the scan is not of one closed body");
    }
    const TopoDS_Solid solid = BRepBuilderAPI_MakeSolid(TopoDS::Shell(sewing.SewedShape()));
    if (!BRepCheck_Analyzer(solid).IsValid()) throw std::runtime_error("Open CASCADE refuses the solid");
    GProp_GProps properties;
    BRepGProp::VolumeProperties(solid, properties);
    std::cout << "a valid solid of volume " << properties.Mass() << '\n';
} catch (const std::exception &error) {
    std::cerr << error.what() << '\n';
    return 1;
}
