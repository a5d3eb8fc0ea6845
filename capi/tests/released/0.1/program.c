/* A program of release 0.1, with that release's declarations beside it. Neither file ever changes. */
#include <math.h>
#include <stdio.h>
#include <stdlib.h>

#include "scanfit.h"

#define CHECK(condition) ((condition) ? (void)0 : (fprintf(stderr, "line %d failed\n", __LINE__), exit(1)))
#define OK(call) CHECK((call) == SCANFIT_OK)
/* Each struct ends where its memory does, so that a memory checker sees any step past it. */
#define MAKE(type, name) type *name = malloc(sizeof(type)); CHECK(name); type##_init(name, sizeof(type))

enum { COUNT = 500 };

static int32_t count_calls(void *user, const char *stage, double fraction) {
    ++*(int *)user;
    return !*stage || fraction > 1;
}

static void meshes(const scanfit_cloud *cloud) {
    MAKE(scanfit_options, options);
    MAKE(scanfit_level_set_options, level_set);
    MAKE(scanfit_cover_options, cover);
    MAKE(scanfit_report, report);
    options->level_set = level_set, options->cover = cover, options->triangles = 300;
    for (options->method = SCANFIT_METHOD_AUTO; options->method <= SCANFIT_METHOD_OFFSET; options->method++) {
        scanfit_mesh *mesh;
        OK(scanfit_mesh_reconstruct(cloud, options, &mesh));
        OK(scanfit_mesh_report(mesh, report));
        CHECK(report->points == COUNT && report->components == 1 && report->genus == 0 && report->boundary_loops == 0);
        CHECK(scanfit_mesh_face_count(mesh) <= 300 && report->stage_count > 0 && *report->stages[0].name);
        scanfit_mesh_free(mesh);
    }
    free(options), free(level_set), free(cover), free(report);
}

static void spline(const scanfit_cloud *cloud, const scanfit_array *scan) {
    MAKE(scanfit_spline_options, options);
    MAKE(scanfit_export_options, file);
    MAKE(scanfit_statistics, statistics);
    MAKE(scanfit_evaluations, outputs);
    MAKE(scanfit_shell, shell);
    scanfit_spline *fitted;
    double normal[3], position[3];
    options->tolerance = 0.02, file->unit = SCANFIT_UNIT_MM;
    outputs->positions = position, outputs->normals = normal;
    OK(scanfit_spline_fit(cloud, NULL, options, &fitted));
    OK(scanfit_spline_compare(fitted, scan, NULL, NULL, statistics));
    OK(scanfit_spline_shell(fitted, 0, shell));
    OK(scanfit_spline_evaluate(fitted, 1, &(scanfit_location){.u = 0.5, .v = 0.5}, outputs));
    OK(scanfit_spline_write(fitted, "ball.step", file));
    CHECK(statistics->measured == COUNT && statistics->max <= 0.02 && shell->closed && fabs(shell->volume - 4.19) < 0.1);
    CHECK(normal[0] * position[0] + normal[1] * position[1] + normal[2] * position[2] > 0.95);
    scanfit_spline_free(fitted);
    free(options), free(file), free(statistics), free(outputs), free(shell);
}

int main(void) {
    static float ball[COUNT][3];
    int calls = 0;
    scanfit_context *context;
    scanfit_cloud *cloud;
    MAKE(scanfit_context_options, host);
    MAKE(scanfit_points, points);
    for (int i = 0; i < COUNT; i++) {
        double z = 1 - (2 * i + 1.0) / COUNT, radius = sqrt(1 - z * z);
        ball[i][0] = (float)(radius * cos(2.4 * i)), ball[i][1] = (float)(radius * sin(2.4 * i)), ball[i][2] = (float)z;
    }
    host->user = &calls, host->progress = count_calls;
    points->positions = (scanfit_array){.data = ball, .count = COUNT, .element = SCANFIT_F32};
    CHECK(scanfit_version() >= 10000 * SCANFIT_VERSION_MAJOR + 100 * SCANFIT_VERSION_MINOR);
    OK(scanfit_context_create(host, &context));
    OK(scanfit_cloud_create(context, points, &cloud));
    meshes(cloud);
    spline(cloud, &points->positions);
    CHECK(calls > 0);
    scanfit_cloud_free(cloud);
    scanfit_context_free(context);
    free(host), free(points);
    puts("ok");
    return 0;
}
