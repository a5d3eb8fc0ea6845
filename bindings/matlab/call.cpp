// The one MEX file behind the +scanfit package: scanfit.internal.call(COMMAND, ARGUMENTS...).
//
// It keeps nothing between calls: a spline, an atlas or a field travels as the bytes of its .sfit file. An
// error is raised only after every C++ object is gone, as raising it does not unwind everywhere.
#include <algorithm>
#include <cfloat>
#include <cstdio>
#include <new>

#include "arguments.hpp"

namespace {

using namespace scanfit;

/// Bytes that the library holds. It is zero between calls.
size_t live_bytes = 0;

Context make_context(Arguments &in) {
    ContextOptions options;
    options.allocate = [](void *, size_t size, size_t alignment) {
        void *block = ::operator new(size, std::align_val_t(alignment), std::nothrow);
        live_bytes += block ? size : 0;
        return block;
    };
    options.deallocate = [](void *, void *block, size_t size, size_t alignment) {
        live_bytes -= size;
        ::operator delete(block, std::align_val_t(alignment));
    };
    const size_t threads = std::min<size_t>(in.count("Threads"), 1024);
    options.threads = threads ? static_cast<int32_t>(threads) : -1;
    options.memory_limit = in.count("MemoryLimit");
    return Context::create(options);
}

/// The options of a reconstruction, with those of each method that they point to.
struct MeshOptions : Options {
    MeshOptions(Arguments &in, bool simplifies) {
        method = in.choice("Method", {{"auto", SCANFIT_METHOD_AUTO}, {"hoppe", SCANFIT_METHOD_HOPPE},
            {"levelset", SCANFIT_METHOD_LEVEL_SET}, {"cover", SCANFIT_METHOD_COVER}, {"offset", SCANFIT_METHOD_OFFSET},
            {"charts", SCANFIT_METHOD_CHARTS}});
        surface = in.choice("Surface", {{"auto", SCANFIT_SURFACE_AUTO}, {"closed", SCANFIT_SURFACE_CLOSED},
            {"open", SCANFIT_SURFACE_OPEN}});
        neighbours = in.count("Neighbours");
        reach = in.number("Reach");
        cell = in.number("Cell");
        if (simplifies) {
            triangles = in.count("Triangles");
            tolerance = in.number("Tolerance");
        }
        read_level_set(in);
        read_cover(in);
        read_charts(in);
    }
    MeshOptions(const MeshOptions &) = delete;

private:
    void read_level_set(Arguments &in) {
        const bool has_steps = in.has("Steps");
        const auto steps = static_cast<int32_t>(std::min<size_t>(in.count("Steps"), INT32_MAX));
        level_set_.steps = has_steps && steps == 0 ? -1 : steps;
        level_set_.power = static_cast<int32_t>(std::min<size_t>(in.count("Power"), INT32_MAX));
        level_set_.offset = in.number("Offset");
        level_set_.keep_outliers = in.count("KeepOutliers") > 0;
        if (const mxArray *seeds = in.option("ExteriorSeeds")) level_set_.exterior_seeds = rows(seeds, "ExteriorSeeds");
        level_set = &level_set_;
    }
    void read_cover(Arguments &in) {
        cover_.tolerance = in.number("CoverTolerance");
        cover_.fidelity = in.number("Fidelity");
        cover_.smoothing = in.number("Smoothing");
        cover_.flags = (in.count("NoCut") ? SCANFIT_COVER_NO_CUT : 0) | (in.count("NoDiffusion") ? SCANFIT_COVER_NO_DIFFUSION : 0) |
            (in.count("Isotropic") ? SCANFIT_COVER_ISOTROPIC : 0) | (in.count("Tetrahedra") ? SCANFIT_COVER_TETRAHEDRA : 0);
        cover = &cover_;
    }
    void read_charts(Arguments &in) {
        charts_.has_genus = in.has("Genus");
        charts_.genus = static_cast<int32_t>(std::min<size_t>(in.count("Genus"), INT32_MAX));
        charts_.points = in.count("ChartPoints");
        charts_.spacing = in.number("ChartSpacing");
        charts_.curvature = in.number("ChartCurvature");
        charts_.degree = in.count("ChartDegree");
        charts = &charts_;
    }
    ChartOptions charts_;
    LevelSetOptions level_set_;
    CoverOptions cover_;
};

/// The first argument as a cloud. No option may be left after this.
Cloud make_cloud(const Context &context, Arguments &in) {
    if (mxIsChar(in[0])) {
        ReadOptions options;
        const std::string columns = in.words("Columns"), mark = in.words("DecimalMark");
        options.columns = columns.empty() ? nullptr : columns.c_str();
        options.decimal_mark = mark.empty() ? nullptr : mark.c_str();
        options.voxel = in.number("Voxel");
        options.max_points = in.count("MaxPoints");
        in.finish();
        return Cloud::read(context, text(in[0], "the file's name"), options);
    }
    Points points(rows(in[0], "the points"));
    if (const mxArray *normals = in.option("Normals")) points.normals = rows(normals, "Normals");
    if (const mxArray *viewpoints = in.option("Viewpoints")) points.viewpoints = rows(viewpoints, "Viewpoints");
    if (const mxArray *colours = in.option("Colours")) points.colours = rows(colours, "Colours");
    const auto segments = index_rows<2>(in.option("Segments"), "Segments");
    const auto faces = index_rows<3>(in.option("Faces"), "Faces");
    points.segments = reinterpret_cast<const uint32_t *>(segments.data());
    points.segment_count = segments.size();
    points.triangles = reinterpret_cast<const uint32_t *>(faces.data());
    points.triangle_count = faces.size();
    in.finish();
    return Cloud::create(context, points);
}

/// Calls `use` with the mesh, spline, atlas or field that a struct stands for.
template <class Use> void with_model(const Context &context, const mxArray *model, Use use) {
    const auto member = [&](const char *name) {
        return mxIsStruct(model) && mxGetNumberOfElements(model) == 1 ? mxGetField(model, 0, name) : nullptr;
    };
    const mxArray *bytes = member("bytes");
    if (bytes && mxIsUint8(bytes)) {
        const size_t size = mxGetNumberOfElements(bytes);
        if (member("patches")) return use(Spline::load(context, mxGetData(bytes), size));
        if (member("genera")) return use(Atlas::load(context, mxGetData(bytes), size));
        return use(Field::load(context, mxGetData(bytes), size));
    }
    if (!member("faces") || !member("vertices")) refuse("expected a spline, an atlas, a field, or a struct of faces and vertices");
    use(Mesh::create(context, rows(member("vertices"), "the vertices"), index_rows<3>(member("faces"), "the faces")));
}

/// The same for a model that must be a `Wanted`.
template <class Wanted, class Use> void with(const Context &context, const mxArray *model, const char *otherwise, Use use) {
    with_model(context, model, [&](const auto &found) {
        if constexpr (std::is_same_v<std::decay_t<decltype(found)>, Wanted>) use(found);
        else refuse(otherwise);
    });
}

/// The same for a spline or an atlas.
template <class Use> void with_surface(const Context &context, const mxArray *model, Use use) {
    with_model(context, model, [&](const auto &found) {
        using Found = std::decay_t<decltype(found)>;
        if constexpr (std::is_same_v<Found, Spline> || std::is_same_v<Found, Atlas>) use(found);
        else refuse("expected a spline or an atlas");
    });
}

template <class T, size_t N> mxArray *matrix(const std::vector<std::array<T, N>> &all, double plus = 0) {
    return table(all.size(), N, [&](size_t row, size_t column) { return all[row][column] + plus; });
}

template <class T> mxArray *column(const std::vector<T> &all, double plus = 0) {
    return table(all.size(), 1, [&](size_t row, size_t) { return all[row] + plus; });
}

mxArray *bytes_of(const std::vector<unsigned char> &bytes) {
    mxArray *array = mxCreateNumericMatrix(1, static_cast<mwSize>(bytes.size()), mxUINT8_CLASS, mxREAL);
    std::copy(bytes.begin(), bytes.end(), static_cast<unsigned char *>(mxGetData(array)));
    return array;
}

mxArray *report_of(const Report &r) {
    return record({{"points", scalar(r.points)}, {"notFinite", scalar(r.not_finite)}, {"repeated", scalar(r.repeated)},
        {"outliers", scalar(r.outliers)}, {"spacing", scalar(r.spacing)}, {"noise", scalar(r.noise)},
        {"components", scalar(r.components)}, {"genus", scalar(r.genus)}, {"boundaryLoops", scalar(r.boundary_loops)},
        {"deviationMax", scalar(r.deviation_max)}, {"peakBytes", scalar(r.peak_bytes)}});
}

mxArray *spline_of(const Spline &spline) {
    const char *names[] = {"knots", "coefs", "corners", "neighbours"};
    mxArray *patches = mxCreateStructMatrix(static_cast<mwSize>(spline.patch_count()), 1, 4, names);
    for (size_t index = 0; index < spline.patch_count(); index++) {
        constexpr size_t side = SCANFIT_PATCH_POINTS;
        const Patch patch = spline.patch(index);
        mxArray *knots = mxCreateCellMatrix(1, 2);
        for (mwIndex way = 0; way < 2; way++) {
            mxSetCell(knots, way, table(1, SCANFIT_PATCH_KNOTS, [&](size_t, size_t k) { return patch.knots[k]; }));
        }
        mxArray *coefs = table(3, side * side, [&](size_t axis, size_t k) { return patch.points[k % side * side + k / side][axis]; });
        const mwSize shape[] = {3, side, side};
        mxSetDimensions(coefs, shape, 3);
        mxArray *members[] = {knots, coefs, table(1, 4, [&](size_t, size_t k) { return patch.corners[k] + 1; }),
            table(1, 4, [&](size_t, size_t k) { return patch.neighbours[k] + 1; })};
        for (int k = 0; k < 4; k++) mxSetFieldByNumber(patches, static_cast<mwIndex>(index), k, members[k]);
    }
    return record({{"patches", patches}, {"bytes", bytes_of(spline.save())}});
}

mxArray *parameters(const std::vector<Location> &at) {
    return table(at.size(), 2, [&](size_t i, size_t way) { return way ? at[i].v : at[i].u; });
}

mxArray *patches_of(const std::vector<Location> &at) {
    return table(at.size(), 1, [&](size_t i, size_t) { return at[i].patch + 1; });
}

/// The rows of `parameters`, on one patch or body or on one each.
std::vector<Location> locations_of(const mxArray *owners, const mxArray *parameters) {
    const std::vector<uint32_t> patches = indices(owners, "the patches or bodies");
    const size_t count = mxGetM(parameters);
    const double *uv = doubles(parameters, "the parameters");
    if (mxGetN(parameters) != 2 || (patches.size() != 1 && patches.size() != count)) {
        refuse("the parameters must be n-by-2, with one patch or body or n of them");
    }
    std::vector<Location> locations;
    for (size_t i = 0; i < count; i++) locations.push_back({uv[i], uv[count + i], patches[i % patches.size()]});
    return locations;
}

mxArray *atlas_of(const Atlas &atlas) {
    const char *names[] = {"body", "centre", "degree", "overlaps"};
    mxArray *charts = mxCreateStructMatrix(static_cast<mwSize>(atlas.chart_count()), 1, 4, names);
    for (size_t index = 0; index < atlas.chart_count(); index++) {
        const Chart chart = atlas.chart(index);
        mxArray *members[] = {patches_of({chart.centre}), parameters({chart.centre}), scalar(chart.degree), column(chart.overlapping, 1)};
        for (int k = 0; k < 4; k++) mxSetFieldByNumber(charts, static_cast<mwIndex>(index), k, members[k]);
    }
    return record({{"genera", column(atlas.genera())}, {"charts", charts}, {"bytes", bytes_of(atlas.save())}});
}

/// [] is the domain, a number is a chart, and four rows of body, u and v are a quad.
Parametrisation parametrisation(const mxArray *array) {
    Parametrisation made{};
    if (!array || mxIsEmpty(array)) return made;
    if (mxGetNumberOfElements(array) == 1) return {SCANFIT_COORDINATES_CHART, indices(array, "a chart")[0], {}};
    const double *all = doubles(array, "a quad");
    if (mxGetM(array) != 4 || mxGetN(array) != 3) refuse("a parametrisation is [], a chart's number, or four rows of body, u and v");
    made.kind = SCANFIT_COORDINATES_QUAD;
    for (size_t k = 0; k < 4; k++) made.corners[k] = {all[4 + k], all[8 + k], indices(scalar(all[k]), "a quad's bodies")[0]};
    return made;
}

mxArray *field_of(const Field &field) { return record({{"bytes", bytes_of(field.save())}}); }

using Outputs = std::vector<mxArray *>;

Outputs read(const Context &context, Arguments &in) { return {matrix(make_cloud(context, in).positions())}; }

Outputs read_model(const Context &context, Arguments &in) {
    in.finish();
    const std::string path = text(in[0], "the file's name");
    if (path.size() < 5 || lowered(path.substr(path.size() - 5)) != ".sfit") {
        const Mesh found = Mesh::read(context, path);
        return {record({{"faces", matrix(found.faces(), 1)}, {"vertices", matrix(found.vertices())}})};
    }
    try {
        return {spline_of(Spline::read(context, path))};
    } catch (const Error &error) {
        if (error.status() != SCANFIT_INVALID_ARGUMENT) throw;
    }
    try {
        return {atlas_of(Atlas::read(context, path))};
    } catch (const Error &) {
        return {field_of(Field::read(context, path))};
    }
}

Outputs mesh(const Context &context, Arguments &in) {
    const MeshOptions options(in, true);
    const Mesh made = Mesh::reconstruct(make_cloud(context, in), options);
    std::vector<Vector> colours(made.vertex_count());
    const scanfit_out_array array = detail::into(colours.data(), colours.size());
    if (scanfit_mesh_colours(made.get(), &array) != SCANFIT_OK) colours.clear();
    return {matrix(made.faces(), 1), matrix(made.vertices()), report_of(made.report()), matrix(made.normals()), matrix(colours)};
}

/// What `find` says of each point of the cloud, in the order of the first argument's rows.
template <class T, class Find> std::vector<T> for_each_row(const Context &context, Arguments &in, T otherwise, Find find) {
    std::vector<T> all(rows(in[0], "the points").count, otherwise);
    const MeshOptions options(in, false);
    const Cloud cloud = make_cloud(context, in);
    const auto found = (cloud.*find)(options);
    const auto sources = cloud.sources();
    for (size_t i = 0; i < found.size(); i++) all[sources[i]] = found[i];
    return all;
}

Outputs normals(const Context &context, Arguments &in) {
    return {matrix(for_each_row(context, in, Vector{mxGetNaN(), mxGetNaN(), mxGetNaN()}, &Cloud::normals))};
}

Outputs confidences(const Context &context, Arguments &in) {
    return {column(for_each_row(context, in, mxGetNaN(), &Cloud::confidences))};
}

Analysis analyse(const Context &context, Arguments &in) {
    AnalysisOptions options;
    options.scale = in.number("Scale");
    options.min_points = in.count("MinPoints");
    return Analysis::create(make_cloud(context, in), options);
}

Outputs components(const Context &context, Arguments &in) {
    const View points = rows(in[0], "the points");
    const Analysis analysis = analyse(context, in);
    const auto each = [&](auto member) {
        return table(analysis.component_count(), 1, [&](size_t index, size_t) { return analysis.component(index).*member; });
    };
    return {column(analysis.labels(points), 1), record({{"points", each(&Component::points)}, {"area", each(&Component::area)},
        {"volume", each(&Component::volume)}, {"closed", each(&Component::closed)}})};
}

Outputs regions(const Context &context, Arguments &in) { return {column(analyse(context, in).regions(rows(in[1], "the places")))}; }

Outputs field(const Context &context, Arguments &in) {
    const MeshOptions options(in, false);
    return {field_of(Field::reconstruct(make_cloud(context, in), options))};
}

Outputs distance(const Context &context, Arguments &in) {
    DistanceOptions options;
    options.cell = in.number("Cell");
    options.cutoff = in.number("Cutoff");
    return {field_of(Field::distance(make_cloud(context, in), options))};
}

Outputs spline(const Context &context, Arguments &in) {
    const MeshOptions dense(in, false);
    SplineOptions options;
    options.tolerance = in.number("Tolerance");
    options.max_patches = in.count("MaxPatches");
    options.fairness = in.number("Fairness");
    options.mesh = &dense;
    const mxArray *given = in.option("Mesh");
    const Cloud cloud = make_cloud(context, in);
    std::optional<Spline> made;
    if (given) with<Mesh>(context, given, "Mesh must have faces and vertices", [&](const Mesh &own) { made = Spline::fit(cloud, options, &own); });
    else made = Spline::fit(cloud, options);
    const Report report = made->report();
    const auto misses = made->misses();
    return {spline_of(*made), extend(report_of(report), {{"tolerance", scalar(report.tolerance)},
        {"deviationRms", scalar(report.deviation_rms)}, {"beyond", scalar(report.beyond)},
        {"missedPatches", table(misses.size(), 1, [&](size_t i, size_t) { return misses[i].patch + 1; })},
        {"outlierRows", column(made->outliers(), 1)}})};
}

VolumeReadOptions volume_read_options(Arguments &in) {
    VolumeReadOptions options;
    double sizes[3] = {};
    in.numbers("Size", sizes);
    for (size_t axis = 0; axis < 3; axis++) {
        if (!(sizes[axis] >= 0 && sizes[axis] < 1e9) || sizes[axis] != std::floor(sizes[axis])) refuse("Size must be whole numbers");
        options.sizes[axis] = static_cast<size_t>(sizes[axis]);
    }
    options.element = in.choice("Type", {{"int8", SCANFIT_I8}, {"uint8", SCANFIT_U8}, {"int16", SCANFIT_I16}, {"uint16", SCANFIT_U16},
        {"int32", SCANFIT_I32}, {"uint32", SCANFIT_U32}, {"single", SCANFIT_F32}, {"double", SCANFIT_F64}});
    options.big_endian = in.count("BigEndian") > 0;
    options.skip = in.count("Skip");
    in.numbers("Spacing", options.spacing);
    return options;
}

/// A file's name, an array or scattered samples as a volume. No option may be left after this.
Volume make_volume(const Context &context, Arguments &in, const mxArray *source) {
    if (mxIsChar(source)) {
        const VolumeReadOptions options = volume_read_options(in);
        in.finish();
        return Volume::read(context, text(source, "the file's name"), options);
    }
    if (const mxArray *given = in.option("Values")) {
        in.finish();
        const View positions = rows(source, "the samples");
        if (mxGetNumberOfElements(given) != positions.count) refuse("Values must have one number for each sample");
        if (mxIsSingle(given) && is_plain(given)) return Volume::from_samples(context, positions, static_cast<const float *>(mxGetData(given)));
        const double *values = doubles(given, "Values");
        return Volume::from_samples(context, positions, std::vector<float>(values, values + positions.count).data());
    }
    Voxels view = voxels(source);
    in.numbers("Spacing", view.spacing);
    in.numbers("Origin", view.origin);
    in.numbers("Directions", view.directions);
    in.finish();
    return Volume::create(context, view);
}

template <size_t N> mxArray *row(const double (&all)[N]) {
    return table(1, N, [&](size_t, size_t index) { return all[index]; });
}

Outputs read_volume(const Context &context, Arguments &in) {
    const Volume volume = make_volume(context, in, in[0]);
    const VolumeInfo info = volume.report();
    const std::vector<float> all = volume.values();
    const mwSize shape[] = {static_cast<mwSize>(info.sizes[0]), static_cast<mwSize>(info.sizes[1]), static_cast<mwSize>(info.sizes[2])};
    mxArray *array = mxCreateNumericArray(3, shape, mxSINGLE_CLASS, mxREAL);
    std::copy(all.begin(), all.end(), static_cast<float *>(mxGetData(array)));
    return {array, record({{"spacing", row(info.spacing)}, {"origin", row(info.origin)},
        {"directions", table(3, 3, [&](size_t axis, size_t index) { return info.directions[3 * index + axis]; })},
        {"noise", scalar(info.noise)}, {"threshold", scalar(info.threshold)}})};
}

VolumeOptions volume_options(Arguments &in) {
    VolumeOptions options;
    const bool has_threshold = in.has("Threshold");
    options.threshold = in.number("Threshold");
    if (has_threshold && options.threshold == 0) options.threshold = DBL_MIN;
    options.cover_tolerance = in.number("CoverTolerance");
    options.cell = in.number("Cell");
    return options;
}

mxArray *volume_report_of(const Report &r) {
    return record({{"air", scalar(r.air)}, {"noise", scalar(r.noise)}, {"threshold", scalar(r.threshold)}, {"cell", scalar(r.cell)},
        {"components", scalar(r.components)}, {"genus", scalar(r.genus)}, {"boundaryLoops", scalar(r.boundary_loops)},
        {"peakBytes", scalar(r.peak_bytes)}});
}

Outputs sheet(const Context &context, Arguments &in) {
    VolumeOptions options = volume_options(in);
    options.material = in.number("Material");
    options.max_thickness = in.number("MaxThickness");
    const std::string file = in.words("File");
    const Mesh made = make_volume(context, in, in[0]).sheet(options);
    if (!file.empty()) made.write(file);
    const Thickness thickness = made.thickness();
    const Walls walls = made.walls();
    const auto bulks = made.bulks();
    const auto each = [&](auto member) { return table(bulks.size(), 1, [&](size_t i, size_t) { return bulks[i].*member; }); };
    const auto places = [&](auto member) { return table(bulks.size(), 3, [&](size_t i, size_t axis) { return (bulks[i].*member)[axis]; }); };
    return {matrix(made.faces(), 1), matrix(made.vertices()), column(thickness.values), extend(volume_report_of(made.report()),
        {{"junctions", scalar(walls.junctions)}, {"material", scalar(walls.material)}, {"blur", scalar(walls.blur)},
        {"resolved", scalar(walls.resolved)}, {"droppedFaces", scalar(walls.dropped_faces)}, {"bulky", column(thickness.bulky)},
        {"bulkyShare", scalar(walls.bulky_share)}, {"bulks", record({{"position", places(&Bulk::position)},
        {"thickness", each(&Bulk::thickness)}, {"volume", each(&Bulk::volume)}, {"min", places(&Bulk::min)}, {"max", places(&Bulk::max)}})}})};
}

Outputs surface(const Context &context, Arguments &in) {
    VolumeOptions options = volume_options(in);
    options.triangles = in.count("Triangles");
    options.tolerance = in.number("Tolerance");
    const Mesh made = make_volume(context, in, in[0]).surface(options);
    return {matrix(made.faces(), 1), matrix(made.vertices()), volume_report_of(made.report())};
}

Outputs atlas(const Context &context, Arguments &in) {
    const MeshOptions options(in, false);
    const mxArray *given = in.option("Mesh");
    const Cloud cloud = make_cloud(context, in);
    std::optional<Atlas> made;
    if (given) with<Mesh>(context, given, "Mesh must have faces and vertices", [&](const Mesh &own) { made = Atlas::fit(cloud, options, &own); });
    else made = Atlas::fit(cloud, options);
    const Report report = made->report();
    return {atlas_of(*made), extend(report_of(report), {{"falseHandles", scalar(report.false_handles)},
        {"chartPoints", scalar(report.chart_points)}, {"chartSpacing", scalar(report.chart_spacing)},
        {"chartCurvature", scalar(report.chart_curvature)}, {"chartDegree", scalar(report.chart_degree)}})};
}

Outputs map(const Context &context, Arguments &in) {
    in.finish();
    std::vector<Location> at = locations_of(in[3], in[4]);
    with<Atlas>(context, in[0], "expected an atlas", [&](const Atlas &model) {
        model.map(parametrisation(in[1]), parametrisation(in[2]), at.data(), at.size());
    });
    return {parameters(at), patches_of(at)};
}

Outputs texture(const Context &context, Arguments &in) {
    const mxArray *given = in.option("Regions");
    const std::string path = in.words("File");
    in.finish();
    if (given && !mxIsCell(given)) refuse("Regions must be a cell array");
    std::vector<Parametrisation> regions(given ? mxGetNumberOfElements(given) : 0);
    for (size_t i = 0; i < regions.size(); i++) regions[i] = parametrisation(mxGetCell(given, static_cast<mwIndex>(i)));
    Outputs outputs;
    with<Atlas>(context, in[0], "expected an atlas", [&](const Atlas &model) {
        const Mesh made = model.texture(number(in[1], "the chord"), regions);
        if (!path.empty()) made.write(path);
        outputs = {matrix(made.faces(), 1), matrix(made.vertices()), matrix(made.texture_coordinates())};
    });
    return outputs;
}

Outputs interpolate(const Context &context, Arguments &in) {
    const Cloud cloud = make_cloud(context, in);
    Outputs outputs;
    with<Atlas>(context, in[1], "expected an atlas", [&](const Atlas &model) {
        const Mesh made = model.interpolate(cloud);
        outputs = {matrix(made.faces(), 1), matrix(made.vertices())};
    });
    return outputs;
}

Outputs evaluate(const Context &context, Arguments &in) {
    in.finish();
    const std::vector<Location> locations = locations_of(in[1], in[2]);
    const size_t count = locations.size();
    std::vector<Vector> positions(count), outward(count);
    std::vector<std::array<double, 2>> curvatures(count);
    std::vector<std::array<double, 6>> first(count);
    std::vector<std::array<double, 9>> second(count);
    Evaluations outputs;
    outputs.derivatives = reinterpret_cast<double *>(first.data());
    outputs.second_derivatives = reinterpret_cast<double *>(second.data());
    outputs.positions = reinterpret_cast<double *>(positions.data());
    outputs.normals = reinterpret_cast<double *>(outward.data());
    outputs.curvatures = reinterpret_cast<double *>(curvatures.data());
    with_surface(context, in[0], [&](const auto &model) { model.evaluate(locations.data(), count, outputs); });
    return {matrix(positions), matrix(outward), matrix(curvatures), matrix(first), matrix(second)};
}

Outputs values(const Context &context, Arguments &in) {
    in.finish();
    const View points = rows(in[1], "the points");
    std::vector<double> found(points.count);
    std::vector<Vector> gradients(points.count);
    with<Field>(context, in[0], "expected a field", [&](const Field &model) { model.evaluate(points, found.data(), gradients.data()); });
    return {column(found), matrix(gradients)};
}

Outputs closest(const Context &context, Arguments &in) {
    in.finish();
    Closest found;
    with_surface(context, in[0], [&](const auto &model) { found = model.closest(rows(in[1], "the points")); });
    return {matrix(found.positions), column(found.distances), patches_of(found.locations), parameters(found.locations)};
}

Outputs tessellate(const Context &context, Arguments &in) {
    in.finish();
    Outputs outputs;
    with_surface(context, in[0], [&](const auto &model) {
        const Mesh made = model.tessellate(number(in[1], "the chord"));
        outputs = {matrix(made.faces(), 1), matrix(made.vertices())};
    });
    return outputs;
}

Outputs compare(const Context &context, Arguments &in) {
    CompareOptions options;
    options.tolerance = in.number("Tolerance");
    in.finish();
    Comparison found;
    with_model(context, in[0], [&](const auto &model) { found = model.compare(rows(in[1], "the points"), options); });
    return {column(found.distances), record({{"mean", scalar(found.mean)}, {"rms", scalar(found.rms)},
        {"median", scalar(found.median)}, {"p90", scalar(found.p90)}, {"p95", scalar(found.p95)}, {"p99", scalar(found.p99)},
        {"max", scalar(found.max)}, {"below", scalar(found.below)}, {"within", scalar(found.within)}, {"above", scalar(found.above)}})};
}

Outputs write(const Context &context, Arguments &in) {
    const std::string path = text(in[0], "the file's name");
    if (mxIsNumeric(in[1]) || mxIsLogical(in[1])) {
        make_volume(context, in, in[1]).write(path);
        return {};
    }
    with_model(context, in[1], [&](const auto &model) {
        using Model = std::decay_t<decltype(model)>;
        if constexpr (std::is_same_v<Model, Spline> || std::is_same_v<Model, Atlas>) {
            ExportOptions options;
            const std::string name = in.words("Name");
            options.name = name.empty() ? nullptr : name.c_str();
            options.chord = in.number("Chord");
            options.unit = in.choice("Unit", {{"mm", SCANFIT_UNIT_MM}, {"cm", SCANFIT_UNIT_CM}, {"m", SCANFIT_UNIT_M}, {"in", SCANFIT_UNIT_IN}});
            options.smooth_faces = in.count("SmoothFaces") > 0;
            in.finish();
            model.write(path, options);
        } else {
            in.finish();
            model.write(path);
        }
    });
    return {};
}

struct Command {
    const char *name;
    size_t arguments;
    Outputs (*run)(const Context &, Arguments &);
};

const Command commands[] = {{"read", 1, read}, {"mesh", 1, mesh}, {"normals", 1, normals}, {"components", 1, components},
    {"field", 1, field}, {"spline", 1, spline}, {"evaluate", 3, evaluate}, {"values", 2, values}, {"closest", 2, closest},
    {"tessellate", 2, tessellate}, {"compare", 2, compare}, {"write", 2, write}, {"readModel", 1, read_model},
    {"atlas", 1, atlas}, {"map", 5, map}, {"texture", 2, texture}, {"interpolate", 2, interpolate},
    {"confidences", 1, confidences}, {"regions", 2, regions}, {"distance", 1, distance},
    {"readVolume", 1, read_volume}, {"sheet", 1, sheet}, {"surface", 1, surface}};

Outputs run(int count, const mxArray *arguments[]) {
    const std::string name = count > 0 ? text(arguments[0], "the command") : "";
    if (name == "liveBytes") return {scalar(live_bytes)};
    for (const Command &command : commands) {
        if (name != command.name) continue;
        Arguments in(std::vector<const mxArray *>(arguments + 1, arguments + count), command.arguments);
        return command.run(make_context(in), in);
    }
    refuse("use the functions of the scanfit package");
}

const char *identifier(scanfit_status status) {
    static const char *const names[] = {"scanfit:invalidArgument", "scanfit:outOfMemory", "scanfit:memoryLimit",
        "scanfit:cancelled", "scanfit:tooFewPoints", "scanfit:noSurface", "scanfit:unsound", "scanfit:overflow",
        "scanfit:systemError", "scanfit:badFile", "scanfit:unsupported"};
    const auto index = static_cast<size_t>(status - 1);
    return index < std::size(names) ? names[index] : "scanfit:internalError";
}

} // namespace

void mexFunction(int wanted, mxArray *results[], int count, const mxArray *arguments[]) {
    char message[600] = "out of memory";
    scanfit_status status = SCANFIT_OUT_OF_MEMORY;
    try {
        const Outputs outputs = run(count, arguments);
        // The host frees the arrays that are not returned.
        std::copy_n(outputs.begin(), std::min(outputs.size(), static_cast<size_t>(std::max(wanted, 1))), results);
        return;
    } catch (const Error &error) {
        status = error.status();
        std::snprintf(message, sizeof message, "%s", error.what());
    } catch (const std::bad_alloc &) {
    }
    mexErrMsgIdAndTxt(identifier(status), "%s", message);
}
