/* What the C tests share. Each is a program that prints "ok" and nothing else. */
#ifndef CHECK_H
#define CHECK_H

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "scanfit.h"

#define CHECK(condition)                                                                \
    do {                                                                                \
        if (!(condition)) {                                                             \
            fprintf(stderr, "%s:%d: failed: %s\n", __FILE__, __LINE__, #condition);     \
            exit(1);                                                                    \
        }                                                                               \
    } while (0)

#define OK(call) CHECK((call) == SCANFIT_OK)
#define REFUSED(call) CHECK((call) == SCANFIT_INVALID_ARGUMENT)

/* `count` points spread evenly over the unit sphere. */
static inline void sphere(size_t count, double (*points)[3]) {
    for (size_t i = 0; i < count; i++) {
        double z = 1 - (2 * (double)i + 1) / (double)count, turn = 2.399963229728653 * (double)i;
        points[i][0] = sqrt(1 - z * z) * cos(turn);
        points[i][1] = sqrt(1 - z * z) * sin(turn);
        points[i][2] = z;
    }
}

static inline scanfit_points packed_points(const void *data, size_t count, scanfit_element element) {
    scanfit_points points;
    scanfit_points_init(&points, sizeof points);
    points.positions = (scanfit_array){.data = data, .count = count, .element = element};
    return points;
}

static inline double dot(const double a[3], const double b[3]) {
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2];
}

/* FNV-1a over a mesh's vertices and faces. */
static inline uint64_t mesh_hash(const scanfit_mesh *mesh) {
    size_t vertices = scanfit_mesh_vertex_count(mesh), faces = scanfit_mesh_face_count(mesh);
    size_t split = 3 * sizeof(double) * vertices, size = split + 3 * sizeof(uint32_t) * faces;
    unsigned char *bytes = malloc(size);
    uint64_t hash = 14695981039346656037u;
    CHECK(bytes != NULL);
    OK(scanfit_mesh_vertices(mesh, &(scanfit_out_array){.data = bytes, .count = vertices, .element = SCANFIT_F64}));
    OK(scanfit_mesh_faces(mesh, faces, (uint32_t *)(void *)(bytes + split)));
    for (size_t i = 0; i < size; i++) hash = (hash ^ bytes[i]) * 1099511628211u;
    free(bytes);
    return hash;
}

#endif
