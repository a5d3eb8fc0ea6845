/* A scanner's firmware: takes 16-bit samples in batches, and meshes them inside one static block.
 * With SPLINE defined it has a larger block, and goes on to fit patches. */
#include "board.h"

#ifndef SAMPLES
#define SAMPLES 3000
#endif
#ifndef BLOCK_KIB
#define BLOCK_KIB 1024
#endif
enum { BATCH = 100, MOST_VERTICES = 2 * SAMPLES + 2000 };

static unsigned char block[BLOCK_KIB * 1024];

static scanfit_status scan(const scanfit_context *context, scanfit_cloud **cloud) {
    scanfit_accumulator *accumulator = NULL;
    scanfit_accumulator_options voxels;
    scanfit_points points;
    int16_t batch[BATCH][3];
    uint32_t state = 1;

    scanfit_accumulator_options_init(&voxels, sizeof voxels);
    voxels.voxel = 0.5;
    voxels.max_points = SAMPLES;
    scanfit_points_init(&points, sizeof points);
    points.positions = (scanfit_array){.data = batch, .count = BATCH, .element = SCANFIT_I16, .scale = {0.01, 0.01, 0.01}};

    scanfit_status status = scanfit_accumulator_create(context, &voxels, &accumulator);
    for (int taken = 0; taken < SAMPLES && status == SCANFIT_OK; taken += BATCH) {
        for (int i = 0; i < BATCH; i++) acquire(&state, batch[i]);
        status = scanfit_accumulator_add(accumulator, &points);
    }
    if (status == SCANFIT_OK) status = scanfit_accumulator_cloud(accumulator, cloud);
    scanfit_accumulator_free(accumulator);
    return status;
}

/* Stands in for sending the mesh off. */
static scanfit_status send_mesh(const scanfit_mesh *mesh) {
    static float vertices[MOST_VERTICES][3];
    static uint32_t faces[2 * MOST_VERTICES][3];
    scanfit_out_array array = {.data = vertices, .count = MOST_VERTICES, .element = SCANFIT_F32};
    scanfit_status status = scanfit_mesh_vertices(mesh, &array);
    if (status == SCANFIT_OK) status = scanfit_mesh_faces(mesh, 2 * MOST_VERTICES, *faces);
    /* Euler's count is 2 for a ball. */
    print_number("mesh: euler ", (uint32_t)(scanfit_mesh_vertex_count(mesh) - scanfit_mesh_face_count(mesh) / 2));
    print_number(", hash ", hashed(hashed(FIRST_HASH, vertices, sizeof vertices), faces, sizeof faces));
    print("\n");
    return status;
}

#ifdef SPLINE
static scanfit_status send_spline(const scanfit_cloud *cloud, const scanfit_mesh *mesh) {
    static double points[SCANFIT_PATCH_POINTS * SCANFIT_PATCH_POINTS][3];
    scanfit_out_array net = {.data = points, .count = sizeof points / sizeof *points, .element = SCANFIT_F64};
    scanfit_spline *spline = NULL;
    scanfit_spline_options options;
    uint32_t hash = FIRST_HASH;

    scanfit_spline_options_init(&options, sizeof options);
    options.tolerance = 2;
    scanfit_status status = scanfit_spline_fit(cloud, mesh, &options, &spline);
    for (size_t patch = 0; patch < scanfit_spline_patch_count(spline) && status == SCANFIT_OK; patch++) {
        status = scanfit_spline_control_points(spline, patch, &net);
        hash = hashed(hash, points, sizeof points);
    }
    print_number("spline: patches ", (uint32_t)scanfit_spline_patch_count(spline));
    print_number(", hash ", hash);
    print("\n");
    scanfit_spline_free(spline);
    return status;
}
#endif

int main(void) {
    scanfit_context *context = NULL;
    scanfit_cloud *cloud = NULL;
    scanfit_mesh *mesh = NULL;
    scanfit_context_options options;
    scanfit_options method;

    scanfit_options_init(&method, sizeof method);
    method.method = SCANFIT_METHOD_HOPPE;
    scanfit_context_options_init(&options, sizeof options);
    options.block = block;
    options.block_size = sizeof block;
    scanfit_status status = scanfit_context_create(&options, &context);
    if (status == SCANFIT_OK) status = scan(context, &cloud);
    if (status == SCANFIT_OK) status = scanfit_mesh_reconstruct(cloud, &method, &mesh);
    if (status == SCANFIT_OK) status = send_mesh(mesh);
#ifdef SPLINE
    if (status == SCANFIT_OK) status = send_spline(cloud, mesh);
#endif
    print(scanfit_context_message(context));
    print_number("peak ", (uint32_t)scanfit_context_peak_bytes(context));
    print("\n");
    scanfit_mesh_free(mesh);
    scanfit_cloud_free(cloud);
    scanfit_context_free(context);
    return status != SCANFIT_OK;
}
