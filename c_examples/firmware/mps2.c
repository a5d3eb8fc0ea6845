/* Start-up code for Arm's MPS2 boards. Text and the exit status leave by semihosting. */
#include "board.h"

extern uint32_t data_source[], data_start[], data_end[], bss_end[], stack_start[], stack_end[];
int main(void);

enum { WRITE_TEXT = 4, EXIT = 0x18, SUCCESS = 0x20026, FAILURE = 0x20023, UNUSED = 0x5CA9F17 };

static void semihost(uint32_t operation, uintptr_t argument) {
    register uint32_t r0 __asm__("r0") = operation;
    register uintptr_t r1 __asm__("r1") = argument;
    __asm__ volatile("bkpt 0xAB" : "+r"(r0) : "r"(r1) : "memory");
}

void print(const char *text) { semihost(WRITE_TEXT, (uintptr_t)text); }

void scanfit_on_panic(void) {
    print("fault\n");
    for (;;) semihost(EXIT, FAILURE);
}

void reset(void) {
    volatile uint32_t *word;
#ifdef __ARM_FP
    *(volatile uint32_t *)0xE000ED88 |= 0xFu << 20; /* switches the FPU on */
    __asm__ volatile("dsb; isb");
#endif
    for (word = data_start; word < bss_end; word++) *word = word < data_end ? data_source[word - data_start] : 0;
    for (word = stack_start; (uintptr_t)word < (uintptr_t)stack_end - 256; word++) *word = UNUSED;

    int status = main();

    for (word = stack_start; *word == UNUSED; word++) {}
    print_number("stack ", (uint32_t)((uintptr_t)stack_end - (uintptr_t)word));
    print("\n");
    for (;;) semihost(EXIT, status == 0 ? SUCCESS : FAILURE);
}

__attribute__((section(".vectors"), used)) static const struct {
    uint32_t *stack;
    void (*handlers[3])(void);
} vectors = {stack_end, {reset, scanfit_on_panic, scanfit_on_panic}};
