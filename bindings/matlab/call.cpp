// The one MEX file behind the +scanfit package: scanfit.internal.call(COMMAND, ARGUMENTS...).
//
// It keeps nothing between calls: a spline or a field travels as the bytes of its .sfit file. An
// error is raised only after every C++ object is gone, as raising it does not unwind everywhere.
#include <algorithm>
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

Options mesh_options(Arguments &in, bool simplifies) {
    Options options;
    options.method = in.choice("Method", {{"auto", SCANFIT_METHOD_AUTO}, {"hoppe", SCANFIT_METHOD_HOPPE},
        {"levelset", SCANFIT_METHOD_LEVEL_SET}, {"cover", SCANFIT_METHOD_COVER}, {"offset", SCANFIT_METHOD_OFFSET}});
    options.surface = in.choice("Surface", {{"auto", SCANFIT_SURFACE_AUTO}, {"closed", SCANFIT_SURFACE_CLOSED},
        {"open", SCANFIT_SURFACE_OPEN}});
    options.neighbours = in.count("Neighbours");
    options.reach = in.number("Reach");
    options.cell = in.number("Cell");
    if (simplifies) {
        options.triangles = in.count("Triangles");
        options.tolerance = in.number("Tolerance");
    }
    return options;
}

/// The first argument as a cloud. No option may be left after this.
Cloud make_cloud(const Context &context, Arguments &in) {
    if (mxIsChar(in[0])) {
        ReadOptions options;
        options.voxel = in.number("Voxel");
        in.finish();
        return Cloud::read(context, text(in[0], "the file's name"), options);
    }
    Points points(rows(in[0], "the points"));
    if (const mxArray *normals = in.option("Normals")) points.normals = rows(normals, "Normals");
    in.finish();
    return Cloud::create(context, points);
}

std::vector<Face> faces_in(const mxArray *array) {
    const std::vector<uint32_t> all = indices(array, "the faces");
    if (mxGetN(array) != 3 && !all.empty()) refuse("the faces must have three columns");
    std::vector<Face> faces(all.size() / 3);
    for (size_t i = 0; i < all.size(); i++) faces[i % faces.size()][i / faces.size()] = all[i];
    return faces;
}

/// Calls `use` with the mesh, spline or field that a struct stands for.
template <class Use> void with_model(const Context &context, const mxArray *model, Use use) {
    const auto member = [&](const char *name) {
        return mxIsStruct(model) && mxGetNumberOfElements(model) == 1 ? mxGetField(model, 0, name) : nullptr;
    };
    const mxArray *bytes = member("bytes");
    if (bytes && mxIsUint8(bytes)) {
        const size_t size = mxGetNumberOfElements(bytes);
        if (member("patches")) return use(Spline::load(context, mxGetData(bytes), size));
        return use(Field::load(context, mxGetData(bytes), size));
    }
    if (!member("faces") || !member("vertices")) refuse("expected a spline, a field, or a struct of faces and vertices");
    use(Mesh::create(context, rows(member("vertices"), "the vertices"), faces_in(member("faces"))));
}

/// The same for a model that must be a `Wanted`.
template <class Wanted, class Use> void with(const Context &context, const mxArray *model, const char *otherwise, Use use) {
    with_model(context, model, [&](const auto &found) {
        if constexpr (std::is_same_v<std::decay_t<decltype(found)>, Wanted>) use(found);
        else refuse(otherwise);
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

using Outputs = std::vector<mxArray *>;

Outputs read(const Context &context, Arguments &in) { return {matrix(make_cloud(context, in).positions())}; }

Outputs mesh(const Context &context, Arguments &in) {
    const Options options = mesh_options(in, true);
    const Mesh made = Mesh::reconstruct(make_cloud(context, in), options);
    return {matrix(made.faces(), 1), matrix(made.vertices()), report_of(made.report())};
}

Outputs normals(const Context &context, Arguments &in) {
    const size_t count = rows(in[0], "the points").count;
    const Options options = mesh_options(in, false);
    const Cloud cloud = make_cloud(context, in);
    const auto found = cloud.normals(options);
    const auto sources = cloud.sources();
    std::vector<Vector> all(count, {mxGetNaN(), mxGetNaN(), mxGetNaN()});
    for (size_t i = 0; i < found.size(); i++) all[sources[i]] = found[i];
    return {matrix(all)};
}

Outputs components(const Context &context, Arguments &in) {
    const View points = rows(in[0], "the points");
    AnalysisOptions options;
    options.scale = in.number("Scale");
    options.min_points = in.count("MinPoints");
    return {column(Analysis::create(make_cloud(context, in), options).labels(points), 1)};
}

Outputs field(const Context &context, Arguments &in) {
    const Options options = mesh_options(in, false);
    return {record({{"bytes", bytes_of(Field::reconstruct(make_cloud(context, in), options).save())}})};
}

Outputs spline(const Context &context, Arguments &in) {
    const Options dense = mesh_options(in, false);
    SplineOptions options;
    options.tolerance = in.number("Tolerance");
    options.max_patches = in.count("MaxPatches");
    options.fairness = in.number("Fairness");
    options.mesh = &dense;
    const Spline made = Spline::fit(make_cloud(context, in), options);
    const Report report = made.report();
    mxArray *summary = report_of(report);
    extend(summary, {{"tolerance", scalar(report.tolerance)}, {"deviationRms", scalar(report.deviation_rms)},
        {"beyond", scalar(report.beyond)}});
    return {spline_of(made), summary};
}

Outputs evaluate(const Context &context, Arguments &in) {
    in.finish();
    const std::vector<uint32_t> patches = indices(in[1], "the patches");
    const size_t count = mxGetM(in[2]);
    const double *uv = doubles(in[2], "the parameters");
    if (mxGetN(in[2]) != 2 || (patches.size() != 1 && patches.size() != count)) {
        refuse("the parameters must be n-by-2, with one patch or n of them");
    }
    std::vector<Location> locations;
    for (size_t i = 0; i < count; i++) locations.push_back({uv[i], uv[count + i], patches[i % patches.size()]});
    std::vector<Vector> positions(count), outward(count);
    std::vector<std::array<double, 2>> curvatures(count);
    Evaluations outputs;
    outputs.positions = reinterpret_cast<double *>(positions.data());
    outputs.normals = reinterpret_cast<double *>(outward.data());
    outputs.curvatures = reinterpret_cast<double *>(curvatures.data());
    with<Spline>(context, in[0], "expected a spline", [&](const Spline &model) { model.evaluate(locations.data(), count, outputs); });
    return {matrix(positions), matrix(outward), matrix(curvatures)};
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
    with<Spline>(context, in[0], "expected a spline", [&](const Spline &model) { found = model.closest(rows(in[1], "the points")); });
    const auto &at = found.locations;
    return {matrix(found.positions), column(found.distances), table(at.size(), 1, [&](size_t i, size_t) { return at[i].patch + 1; }),
        table(at.size(), 2, [&](size_t i, size_t way) { return way ? at[i].v : at[i].u; })};
}

Outputs tessellate(const Context &context, Arguments &in) {
    in.finish();
    Outputs outputs;
    with<Spline>(context, in[0], "expected a spline", [&](const Spline &model) {
        const Mesh made = model.tessellate(number(in[1], "the tolerance"));
        outputs = {matrix(made.faces(), 1), matrix(made.vertices())};
    });
    return outputs;
}

Outputs compare(const Context &context, Arguments &in) {
    in.finish();
    Comparison found;
    with_model(context, in[0], [&](const auto &model) { found = model.compare(rows(in[1], "the points")); });
    return {column(found.distances), record({{"mean", scalar(found.mean)}, {"rms", scalar(found.rms)},
        {"median", scalar(found.median)}, {"p99", scalar(found.p99)}, {"max", scalar(found.max)}})};
}

Outputs write(const Context &context, Arguments &in) {
    const std::string path = text(in[0], "the file's name");
    with_model(context, in[1], [&](const auto &model) {
        if constexpr (std::is_same_v<std::decay_t<decltype(model)>, Spline>) {
            ExportOptions options;
            const mxArray *given = in.option("Name");
            const std::string name = given ? text(given, "Name") : "";
            options.name = given ? name.c_str() : nullptr;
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
    {"tessellate", 2, tessellate}, {"compare", 2, compare}, {"write", 2, write}};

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
