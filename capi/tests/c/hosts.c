/* The host's allocator, block, scheduler, limit and cancellation. */
#include <pthread.h>

#include "check.h"

enum { COUNT = 3000, WORKERS = 3 };
static double points[COUNT][3];

typedef struct host {
    pthread_t caller;
    size_t live, allocations, fail_at, reports, cancel_at, loops;
} host;

static void *allocate(void *user, size_t size, size_t alignment) {
    host *self = user;
    CHECK(pthread_equal(pthread_self(), self->caller) && size > 0 && alignment <= 128);
    if (++self->allocations == self->fail_at) return NULL;
    self->live += size;
    return aligned_alloc(alignment, (size + alignment - 1) / alignment * alignment);
}

static void deallocate(void *user, void *block, size_t size, size_t alignment) {
    host *self = user;
    CHECK(pthread_equal(pthread_self(), self->caller) && (uintptr_t)block % alignment == 0);
    self->live -= size;
    free(block);
}

static int32_t progress(void *user, const char *stage, double fraction) {
    host *self = user;
    CHECK(pthread_equal(pthread_self(), self->caller) && *stage && fraction >= 0 && fraction <= 1);
    return ++self->reports == self->cancel_at;
}

typedef struct errand {
    scanfit_task_fn task;
    void *data;
} errand;

static void *run_errand(void *argument) {
    errand *self = argument;
    self->task(self->data);
    return NULL;
}

static void run(void *user, size_t count, scanfit_task_fn task, void *task_data) {
    pthread_t threads[WORKERS];
    errand work = {task, task_data};
    CHECK(count <= WORKERS);
    ((host *)user)->loops++;
    for (size_t i = 0; i < count; i++) CHECK(!pthread_create(&threads[i], NULL, run_errand, &work));
    for (size_t i = 0; i < count; i++) CHECK(!pthread_join(threads[i], NULL));
}

static scanfit_status job(const scanfit_context_options *options, uint64_t *hash) {
    scanfit_context *context = NULL;
    scanfit_cloud *cloud = NULL;
    scanfit_mesh *mesh = NULL;
    scanfit_points scan = packed_points(points, COUNT, SCANFIT_F64);
    scanfit_status status = scanfit_context_create(options, &context);
    if (!status) status = scanfit_cloud_create(context, &scan, &cloud);
    if (!status) status = scanfit_mesh_reconstruct(cloud, NULL, &mesh);
    if (!status) *hash = mesh_hash(mesh);
    if (status && context) CHECK(!mesh && *scanfit_context_message(context));
    if (options && options->memory_limit) CHECK(scanfit_context_peak_bytes(context) <= options->memory_limit);
    scanfit_context_free(context);
    scanfit_cloud_free(cloud);
    scanfit_mesh_free(mesh);
    return status;
}

static void callbacks(uint64_t expected) {
    host self = {.caller = pthread_self()};
    uint64_t hash;
    scanfit_context_options options;
    scanfit_context_options_init(&options, sizeof options);
    options.user = &self;
    options.allocate = allocate;
    options.deallocate = deallocate;
    options.progress = progress;
    options.run = run;
    options.threads = WORKERS;
    OK(job(&options, &hash));
    CHECK(hash == expected && self.live == 0 && self.loops > 0);

    /* The context's own allocations, one in the middle, and the mesh handle's. */
    size_t allocations[] = {1, 2, 3, self.allocations / 2, self.allocations}, reports = self.reports;
    for (size_t i = 0; i < sizeof allocations / sizeof *allocations; i++) {
        self = (host){.caller = self.caller, .fail_at = allocations[i]};
        CHECK(job(&options, &hash) == SCANFIT_OUT_OF_MEMORY && self.live == 0);
    }
    self = (host){.caller = self.caller, .cancel_at = reports / 2};
    CHECK(job(&options, &hash) == SCANFIT_CANCELLED && self.live == 0 && self.reports == reports / 2);
}

static void blocks_pools_and_limits(uint64_t expected) {
    static unsigned char block[4 << 20];
    uint64_t hash;
    scanfit_context_options options;
    scanfit_context_options_init(&options, sizeof options);
    options.threads = 2;
    options.block = block + 1;
    options.block_size = sizeof block - 1;
    OK(job(&options, &hash));
    CHECK(hash == expected);
    options.memory_limit = 64 << 10;
    CHECK(job(&options, &hash) == SCANFIT_MEMORY_LIMIT);
    options.memory_limit = 0;
    for (options.block_size = 0; options.block_size < 100000; options.block_size = 8 * options.block_size + 5) {
        CHECK(job(&options, &hash) == SCANFIT_OUT_OF_MEMORY);
    }
}

int main(void) {
    uint64_t expected;
    sphere(COUNT, points);
    OK(job(NULL, &expected));
    callbacks(expected);
    blocks_pools_and_limits(expected);
    puts("ok");
    return 0;
}
