/* Turns a scan file into a mesh file: mesh_file SCAN MESH */
#include <stdio.h>

#include "scanfit.h"

int main(int argc, char **argv) {
    scanfit_context *context = NULL;
    scanfit_cloud *cloud = NULL;
    scanfit_mesh *mesh = NULL;
    scanfit_context_options options;
    scanfit_report report;
    scanfit_status status;

    if (argc != 3) {
        fprintf(stderr, "usage: %s SCAN MESH\n", argv[0]);
        return 2;
    }
    scanfit_context_options_init(&options, sizeof options);
    options.threads = 2;
    scanfit_report_init(&report, sizeof report);

    status = scanfit_context_create(&options, &context);
    if (status == SCANFIT_OK) status = scanfit_cloud_read(context, argv[1], NULL, &cloud);
    if (status == SCANFIT_OK) status = scanfit_mesh_reconstruct(cloud, NULL, &mesh);
    if (status == SCANFIT_OK) status = scanfit_mesh_report(mesh, &report);
    if (status == SCANFIT_OK) status = scanfit_mesh_write(mesh, argv[2]);

    if (status == SCANFIT_OK) {
        printf("%zu points -> %zu triangles: %zu part(s), genus %zu, %zu boundary loop(s)\n",
               report.points, scanfit_mesh_face_count(mesh), report.components, report.genus,
               report.boundary_loops);
    } else {
        fprintf(stderr, "%s\n", context ? scanfit_context_message(context) : scanfit_status_name(status));
    }
    scanfit_mesh_free(mesh);
    scanfit_cloud_free(cloud);
    scanfit_context_free(context);
    return status != SCANFIT_OK;
}
