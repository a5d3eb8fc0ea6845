/* Meshes a scanner's own 16-bit records inside one static block, without malloc or threads. */
#include <math.h>
#include <stdio.h>

#include "scanfit.h"

enum { SAMPLES = 2000 };

typedef struct record {
    uint16_t quality;
    int16_t x, y, z; /* hundredths of a millimetre */
} record;

static record records[SAMPLES];
static unsigned char block[3 << 19];

/* Stands in for the scanner: an egg 100 mm long. */
static void acquire(void) {
    for (int i = 0; i < SAMPLES; i++) {
        double z = 1 - (2.0 * i + 1) / SAMPLES, radius = sqrt(1 - z * z) * (3800 - 400 * z);
        records[i] = (record){100, (int16_t)(radius * cos(2.399963 * i)),
                              (int16_t)(radius * sin(2.399963 * i)), (int16_t)(5000 * z)};
    }
}

int main(void) {
    scanfit_context *context = NULL;
    scanfit_cloud *cloud = NULL;
    scanfit_mesh *mesh = NULL;
    scanfit_context_options options;
    scanfit_points points;
    scanfit_report report;
    scanfit_status status;

    acquire();
    scanfit_context_options_init(&options, sizeof options);
    options.block = block;
    options.block_size = sizeof block;
    scanfit_points_init(&points, sizeof points);
    points.positions = (scanfit_array){.data = &records[0].x,
                                       .count = SAMPLES,
                                       .element = SCANFIT_I16,
                                       .point_stride = sizeof(record),
                                       .axis_stride = sizeof(int16_t),
                                       .scale = {0.01, 0.01, 0.01}};
    scanfit_report_init(&report, sizeof report);

    status = scanfit_context_create(&options, &context);
    if (status == SCANFIT_OK) status = scanfit_cloud_create(context, &points, &cloud);
    if (status == SCANFIT_OK) status = scanfit_mesh_reconstruct(cloud, NULL, &mesh);
    if (status == SCANFIT_OK) status = scanfit_mesh_report(mesh, &report);

    if (status == SCANFIT_OK) {
        printf("genus %zu, %s; within %.2f mm of the points; %zu KiB at the peak\n", report.genus,
               report.boundary_loops ? "open" : "closed", report.deviation_max, report.peak_bytes / 1024);
    } else {
        fprintf(stderr, "%s\n", context ? scanfit_context_message(context) : scanfit_status_name(status));
    }
    scanfit_mesh_free(mesh);
    scanfit_cloud_free(cloud);
    scanfit_context_free(context);
    return status != SCANFIT_OK;
}
