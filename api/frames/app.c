#include <stdlib.h>

#include "scanfit.h"

enum { count = 3000 };
static double positions[count][3];
static scanfit_context *context;

static int next_batch(scanfit_points *points) {
    static int batches;
    return points && batches++ < 2;
}

int main(void) {
    static int32_t labels[count];
    static float confidences[count];
    scanfit_accumulator *accumulator;
    scanfit_analysis *analysis;
    scanfit_cloud *cloud;
    scanfit_mesh *mesh;
    scanfit_points points;
    scanfit_context_create(NULL, &context);
    scanfit_cloud_read(context, "scan.ply", NULL, &cloud);
    scanfit_cloud_positions(cloud, &(scanfit_out_array){.data = positions, .count = count, .element = SCANFIT_F64});
    scanfit_points_init(&points, sizeof points);
    points.positions = (scanfit_array){.data = positions, .count = count, .element = SCANFIT_F64};
    {
        EXAMPLE
    }
    /* Any call that failed has left a message. */
    return *scanfit_context_message(context) != 0;
}
