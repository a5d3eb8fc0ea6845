/* Scans arrive in batches and from files, and are merged by voxel. */
#include "check.h"

enum { COUNT = 20000, BATCH = 500, BUDGET = 1500 };
static double points[COUNT][3];

static scanfit_accumulator_info report_of(const scanfit_accumulator *accumulator) {
    scanfit_accumulator_info report;
    scanfit_accumulator_info_init(&report, sizeof report);
    OK(scanfit_accumulator_report(accumulator, &report));
    return report;
}

static void batches_become_a_cloud_within_the_budget(const scanfit_context *context) {
    static double merged[BUDGET][3];
    scanfit_accumulator_options options;
    scanfit_accumulator *accumulator;
    scanfit_cloud *cloud;
    scanfit_accumulator_options_init(&options, sizeof options);
    REFUSED(scanfit_accumulator_create(context, &options, &accumulator));
    options.voxel = 1.0 / 256;
    options.max_points = BUDGET;
    OK(scanfit_accumulator_create(context, &options, &accumulator));
    for (size_t first = 0; first < COUNT; first += BATCH) {
        scanfit_points batch = packed_points(points[first], BATCH, SCANFIT_F64);
        OK(scanfit_accumulator_add(accumulator, &batch));
    }
    REFUSED(scanfit_accumulator_add(accumulator, NULL));
    scanfit_accumulator_info report = report_of(accumulator);
    CHECK(report.points == COUNT && report.voxel == 0.125 && report.voxels <= BUDGET);

    OK(scanfit_accumulator_cloud(accumulator, &cloud));
    scanfit_accumulator_free(accumulator);
    CHECK(scanfit_cloud_count(cloud) == report.voxels);
    OK(scanfit_cloud_positions(cloud, &(scanfit_out_array){.data = merged, .count = BUDGET, .element = SCANFIT_F64}));
    for (size_t i = 0; i < report.voxels; i++) CHECK(fabs(dot(merged[i], merged[i]) - 1) < 0.01);
    scanfit_cloud_free(cloud);
}

static void integers_stay_integers(const scanfit_context *context) {
    const int32_t given[] = {0, 0, -1, 4, 6, -5, 100, 100, 100};
    const int32_t expected[] = {2, 3, -3, 100, 100, 100};
    int32_t found[6];
    uint64_t weights[2];
    scanfit_accumulator_options options = {.size = sizeof options, .scale = {0.01, 0.01, 0.01}, .shift = 3};
    scanfit_accumulator *accumulator;
    OK(scanfit_accumulator_create(context, &options, &accumulator));
    OK(scanfit_accumulator_add_fixed(accumulator, 3, given));
    REFUSED(scanfit_accumulator_centroids_fixed(accumulator, 1, found, NULL));
    OK(scanfit_accumulator_centroids_fixed(accumulator, 2, found, weights));
    CHECK(memcmp(found, expected, sizeof found) == 0 && weights[0] == 2 && weights[1] == 1);
    CHECK(report_of(accumulator).voxel == 0.08);
    scanfit_accumulator_free(accumulator);
    scanfit_accumulator_free(NULL);
}

static void save(const char *path, size_t first, size_t count) {
    FILE *file = fopen(path, "w");
    CHECK(file != NULL);
    for (size_t i = first; i < first + count; i++) {
        fprintf(file, "7;%f;%f;%f\n", points[i][0], points[i][1], points[i][2]);
    }
    CHECK(fclose(file) == 0);
}

static void files_are_read_with_options(const scanfit_context *context) {
    const char *paths[] = {"north.csv", "south.csv"};
    scanfit_read_options options;
    scanfit_cloud *cloud;
    save(paths[0], 0, COUNT / 2);
    save(paths[1], COUNT / 2, COUNT / 2);
    CHECK(scanfit_cloud_read(context, paths[0], NULL, &cloud) == SCANFIT_BAD_FILE);
    CHECK(strstr(scanfit_context_message(context), "id,x,y,z") != NULL);

    scanfit_read_options_init(&options, sizeof options);
    options.columns = "_,x,y,z";
    OK(scanfit_cloud_read_several(context, 2, paths, &options, &cloud));
    CHECK(scanfit_cloud_count(cloud) == COUNT && *scanfit_context_message(context) == 0);
    scanfit_cloud_free(cloud);

    options.voxel = 2;
    OK(scanfit_cloud_read_several(context, 2, paths, &options, &cloud));
    CHECK(scanfit_cloud_count(cloud) == 8);
    scanfit_cloud_free(cloud);
    options.decimal_mark = ";";
    REFUSED(scanfit_cloud_read(context, paths[0], &options, &cloud));
}

int main(void) {
    scanfit_context *context;
    sphere(COUNT, points);
    OK(scanfit_context_create(NULL, &context));
    batches_become_a_cloud_within_the_budget(context);
    integers_stay_integers(context);
    files_are_read_with_options(context);
    scanfit_context_free(context);
    puts("ok");
    return 0;
}
