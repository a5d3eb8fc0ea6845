/* Turns a scan into a CAD solid, and walks its patches as a CAD kernel would:
 * scan_to_step SCAN TOLERANCE PART.step, with lengths in millimetres. */
#include <stdio.h>
#include <stdlib.h>

#include "scanfit.h"

/* Counts the edges, and finds the tightest curve among the patches' middles. */
static scanfit_status walk(const scanfit_spline *spline) {
    double points[SCANFIT_PATCH_POINTS][SCANFIT_PATCH_POINTS][3], curvatures[2], tightest = 0;
    scanfit_out_array net = {.data = points, .count = sizeof points / sizeof **points, .element = SCANFIT_F64};
    scanfit_evaluations outputs;
    scanfit_patch patch;
    size_t edges = 0;

    scanfit_patch_init(&patch, sizeof patch);
    scanfit_evaluations_init(&outputs, sizeof outputs);
    outputs.curvatures = curvatures;
    for (size_t index = 0; index < scanfit_spline_patch_count(spline); index++) {
        scanfit_location middle = {.patch = index, .u = 0.5, .v = 0.5};
        scanfit_status status = scanfit_spline_patch(spline, index, &patch);
        if (status == SCANFIT_OK) status = scanfit_spline_control_points(spline, index, &net);
        if (status == SCANFIT_OK) status = scanfit_spline_evaluate(spline, 1, &middle, &outputs);
        if (status != SCANFIT_OK) return status;

        /* Here a kernel would make a face of patch.knots and points. A side's edge is new unless
         * an earlier patch lies beyond it. */
        for (int side = 0; side < 4; side++) {
            edges += patch.neighbours[side] < 0 || (size_t)patch.neighbours[side] > index;
        }
        if (curvatures[0] > tightest) tightest = curvatures[0];
    }
    printf("%zu edges, greatest curvature %.3g\n", edges, tightest);
    return SCANFIT_OK;
}

int main(int argc, char **argv) {
    scanfit_context *context = NULL;
    scanfit_cloud *cloud = NULL;
    scanfit_spline *spline = NULL;
    scanfit_spline_options fit;
    scanfit_export_options file;
    scanfit_report report;
    scanfit_status status;
    char *end = NULL;

    scanfit_spline_options_init(&fit, sizeof fit);
    if (argc == 4) fit.tolerance = strtod(argv[2], &end);
    if (argc != 4 || *end != '\0') {
        fprintf(stderr, "usage: %s SCAN TOLERANCE PART.step\n", argv[0]);
        return 2;
    }
    scanfit_export_options_init(&file, sizeof file);
    file.unit = SCANFIT_UNIT_MM;
    scanfit_report_init(&report, sizeof report);

    status = scanfit_context_create(NULL, &context);
    if (status == SCANFIT_OK) status = scanfit_cloud_read(context, argv[1], NULL, &cloud);
    if (status == SCANFIT_OK) status = scanfit_spline_fit(cloud, NULL, &fit, &spline);
    if (status == SCANFIT_OK) status = scanfit_spline_report(spline, &report);
    if (status == SCANFIT_OK) status = scanfit_spline_write(spline, argv[3], &file);
    if (status == SCANFIT_OK) status = walk(spline);

    if (status == SCANFIT_OK) {
        printf("%zu patches, genus %zu; rms %.3g, max %.3g; %zu points beyond the tolerance\n",
               report.patches, report.genus, report.deviation_rms, report.deviation_max, report.beyond);
    } else {
        fprintf(stderr, "%s\n", context ? scanfit_context_message(context) : scanfit_status_name(status));
    }
    scanfit_spline_free(spline);
    scanfit_cloud_free(cloud);
    scanfit_context_free(context);
    if (status != SCANFIT_OK) return 1;
    return report.shortfall == SCANFIT_SHORTFALL_NONE ? 0 : 3;
}
