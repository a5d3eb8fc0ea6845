/* Null pointers, bad numbers, and structs from older and newer headers. */
#include "check.h"

enum { COUNT = 400 };
static double points[COUNT][3];

static void contexts(void) {
    scanfit_context *context = NULL;
    scanfit_context_options options;
    REFUSED(scanfit_context_create(NULL, NULL));
    memset(&options, 0, sizeof options);
    REFUSED(scanfit_context_create(&options, &context));
    scanfit_context_options_init(&options, sizeof options);
    options.threads = -2;
    REFUSED(scanfit_context_create(&options, &context));
    options.threads = 0;
    options.block_size = 1000;
    REFUSED(scanfit_context_create(&options, &context));
    CHECK(context == NULL && *scanfit_context_message(NULL) == 0);
    CHECK(!strcmp(scanfit_status_name(-5), "unknown status"));
    scanfit_context_free(NULL);
    scanfit_cloud_free(NULL);
    scanfit_mesh_free(NULL);
    scanfit_field_free(NULL);
    scanfit_options_init(NULL, sizeof(scanfit_options));
}

static void arrays(const scanfit_context *context) {
    scanfit_cloud *cloud = NULL;
    scanfit_points good = packed_points(points, COUNT, SCANFIT_F64), bad = good;
    REFUSED(scanfit_cloud_create(NULL, &good, &cloud));
    REFUSED(scanfit_cloud_create(context, NULL, &cloud));
    REFUSED(scanfit_cloud_create(context, &good, NULL));
    bad.positions.element = 77;
    REFUSED(scanfit_cloud_create(context, &bad, &cloud));
    CHECK(strstr(scanfit_context_message(context), "element type"));
    bad = packed_points(NULL, COUNT, SCANFIT_F64);
    REFUSED(scanfit_cloud_create(context, &bad, &cloud));
    bad = packed_points(points, SIZE_MAX / 2, SCANFIT_F64);
    CHECK(scanfit_cloud_create(context, &bad, &cloud) == SCANFIT_OVERFLOW);
    bad = packed_points(NULL, 0, SCANFIT_F64);
    CHECK(scanfit_cloud_create(context, &bad, &cloud) == SCANFIT_TOO_FEW_POINTS);
    bad = good;
    bad.normals = good.positions;
    bad.normals.count--;
    REFUSED(scanfit_cloud_create(context, &bad, &cloud));
    CHECK(cloud == NULL);
}

static void options_of_any_age(const scanfit_cloud *cloud) {
    scanfit_mesh *mesh = NULL;
    struct {
        scanfit_options known;
        int64_t later;
    } newer;
    scanfit_options_init(&newer.known, sizeof newer);
    newer.later = 1;
    REFUSED(scanfit_mesh_reconstruct(cloud, &newer.known, &mesh));
    newer.later = 0;
    newer.known.method = 99;
    REFUSED(scanfit_mesh_reconstruct(cloud, &newer.known, &mesh));
    newer.known.method = SCANFIT_METHOD_HOPPE;
    newer.known.surface = -1;
    REFUSED(scanfit_mesh_reconstruct(cloud, &newer.known, &mesh));
    newer.known.surface = SCANFIT_SURFACE_CLOSED;
    newer.known.cell = NAN;
    REFUSED(scanfit_mesh_reconstruct(cloud, &newer.known, &mesh));
    CHECK(mesh == NULL);

    /* An older struct ends before that bad cell, and an older report before the deviations. */
    newer.known.size = offsetof(scanfit_options, cell);
    OK(scanfit_mesh_reconstruct(cloud, &newer.known, &mesh));
    scanfit_report report;
    report.deviation_median = -1;
    scanfit_report_init(&report, offsetof(scanfit_report, deviation_median));
    OK(scanfit_mesh_report(mesh, &report));
    CHECK(report.components == 1 && report.deviation_median == -1);

    uint32_t face[3];
    scanfit_out_array tiny = {.data = face, .count = 1, .element = SCANFIT_F32};
    REFUSED(scanfit_mesh_report(mesh, NULL));
    REFUSED(scanfit_mesh_faces(mesh, 1, face));
    REFUSED(scanfit_mesh_faces(mesh, 1 << 20, NULL));
    REFUSED(scanfit_mesh_vertices(mesh, &tiny));
    REFUSED(scanfit_mesh_vertices(mesh, NULL));
    REFUSED(scanfit_mesh_colours(mesh, &tiny));
    REFUSED(scanfit_mesh_write(mesh, NULL));
    CHECK(scanfit_mesh_write(mesh, "mesh.unheard-of") == SCANFIT_UNSUPPORTED);
    CHECK(scanfit_mesh_write(mesh, "no/such/folder.ply") == SCANFIT_SYSTEM_ERROR);
    scanfit_mesh_free(mesh);
}

int main(void) {
    scanfit_context *context;
    scanfit_cloud *cloud;
    sphere(COUNT, points);
    contexts();
    OK(scanfit_context_create(NULL, &context));
    arrays(context);
    scanfit_points scan = packed_points(points, COUNT, SCANFIT_F64);
    OK(scanfit_cloud_create(context, &scan, &cloud));
    options_of_any_age(cloud);
    scanfit_cloud_free(cloud);
    scanfit_context_free(context);
    puts("ok");
    return 0;
}
