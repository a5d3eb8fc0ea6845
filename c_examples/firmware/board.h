/* All that these programs ask of a board. */
#ifndef BOARD_H
#define BOARD_H

#include <stdint.h>

#include "scanfit.h"

void print(const char *text);

static inline void print_number(const char *before, uint32_t number) {
    char digits[11] = {0}, *first = digits + 10;
    do *--first = (char)('0' + number % 10); while (number /= 10);
    print(before);
    print(first);
}

/* FNV-1a, continued from `hash`. */
#define FIRST_HASH 2166136261u
static inline uint32_t hashed(uint32_t hash, const void *bytes, size_t size) {
    for (size_t i = 0; i < size; i++) hash = (hash ^ ((const unsigned char *)bytes)[i]) * 16777619u;
    return hash;
}

/* Stands in for a scanner: the next sample of an egg 100 mm long, in hundredths of a millimetre. */
static inline void acquire(uint32_t *state, int16_t sample[3]) {
    static const int32_t half_axes[3] = {3800, 3400, 5000};
    int32_t at[3], squared, length = 16384;
    do {
        squared = 0;
        for (int axis = 0; axis < 3; axis++) {
            *state = *state * 1664525u + 1013904223u;
            at[axis] = (int32_t)(*state >> 17) - 16384;
            squared += at[axis] * at[axis];
        }
    } while (squared > 1 << 28 || squared < 1 << 26);
    for (int step = 0; step < 5; step++) length = (length + squared / length) / 2;
    for (int axis = 0; axis < 3; axis++) sample[axis] = (int16_t)(at[axis] * half_axes[axis] / length);
}

#endif
