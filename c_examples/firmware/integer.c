/* For a processor without floating point: merges samples by voxel, and evaluates a patch in Q16.16. */
#include "board.h"

enum { SAMPLES = 20000, VOXELS = 500, ONE = 1 << 16 };

static unsigned char block[48 * 1024];
static int32_t centroids[VOXELS][3];
static uint64_t weights[VOXELS];
static int32_t net[SCANFIT_PATCH_POINTS][SCANFIT_PATCH_POINTS][3];

static int accumulates(void) {
    scanfit_context *context = NULL;
    scanfit_accumulator *accumulator = NULL;
    scanfit_context_options options;
    uint32_t state = 1;
    uint64_t total = 0;

    scanfit_context_options_init(&options, sizeof options);
    options.block = block;
    options.block_size = sizeof block;
    scanfit_status status = scanfit_context_create(&options, &context);
    if (status == SCANFIT_OK) status = scanfit_accumulator_create_fixed(context, 4, VOXELS, &accumulator);
    for (int taken = 0; taken < SAMPLES && status == SCANFIT_OK; taken++) {
        int16_t sample[3];
        acquire(&state, sample);
        status = scanfit_accumulator_add_fixed(accumulator, 1, (int32_t[]){sample[0], sample[1], sample[2]});
    }
    if (status == SCANFIT_OK) status = scanfit_accumulator_centroids_fixed(accumulator, VOXELS, *centroids, weights);
    for (size_t voxel = 0; voxel < scanfit_accumulator_count(accumulator); voxel++) total += weights[voxel];
    print_number("centroids: count ", (uint32_t)scanfit_accumulator_count(accumulator));
    print_number(", hash ", hashed(FIRST_HASH, centroids, sizeof centroids));
    print("\n");
    scanfit_accumulator_free(accumulator);
    scanfit_context_free(context);
    return status == SCANFIT_OK && total == SAMPLES;
}

/* A real net comes from scanfit_spline_control_points on a desktop. This is the saddle z = xy over
 * 0 <= x, y <= 12, whose control points stand at these places along each side. */
static int evaluates(void) {
    static const int32_t places[SCANFIT_PATCH_POINTS] = {0, 1, 2, 3, 4, 5, 7, 8, 9, 10, 11, 12};
    const int32_t parameters[2] = {ONE / 2, ONE / 4};
    int32_t position[3], normal[3];
    for (int i = 0; i < SCANFIT_PATCH_POINTS; i++) {
        for (int j = 0; j < SCANFIT_PATCH_POINTS; j++) {
            net[i][j][0] = places[i] * ONE;
            net[i][j][1] = places[j] * ONE;
            net[i][j][2] = places[i] * places[j] * ONE;
        }
    }
    /* There, at (6, 3, 18), the normal is (-3, -6, 1) over the root of 46. */
    return scanfit_patch_evaluate_fixed(**net, 1, parameters, position, normal) == SCANFIT_OK &&
           position[0] == 6 * ONE && position[1] == 3 * ONE && position[2] == 18 * ONE &&
           normal[0] == -28988 && normal[1] == -57977 && normal[2] == 9663;
}

int main(void) { return !(accumulates() && evaluates()); }
