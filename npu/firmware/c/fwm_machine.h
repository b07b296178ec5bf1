/* The emulated machine's services, for firmware written in C. See docs/firmware.md. */
#ifndef FWM_MACHINE_H
#define FWM_MACHINE_H

#include <stdint.h>

enum { FWM_RECEIVE = 1, FWM_POST = 2, FWM_BURST = 3, FWM_PANIC = 4, FWM_PRINT = 5 };
enum { FWM_OPEN = 6, FWM_ALLOCATE = 7, FWM_ATOMIC_ADD = 8, FWM_ENTER = 9, FWM_LEAVE = 10 };
enum { FWM_FORWARD = 11, FWM_STAGE = 12 };
enum { FWM_BURST_BYTES = 64, FWM_BATCH_HITS = 16, FWM_STATE_VERSION = 1, FWM_STAGES = 8 };

/* The second of a frame whose capture gives no time. */
#define FWM_NO_TIME UINT32_MAX

/* One occurrence: the offset of its first byte in the payload, and the pattern's number. */
struct fwm_posted_hit {
    uint32_t offset, pattern;
};

struct fwm_payload {
    const uint8_t *bytes;
    uint32_t length;
};

/* A whole frame, the second in which it was captured, and its link type as pcap numbers them. */
struct fwm_frame {
    const uint8_t *bytes;
    uint32_t length, second, link;
};

static inline struct fwm_payload fwm_service(uint32_t service, const void *first, uint32_t second,
                                             uint32_t third) {
    register const void *a0 __asm__("a0") = first;
    register uint32_t a1 __asm__("a1") = second;
    register uint32_t a2 __asm__("a2") = third;
    register uint32_t a7 __asm__("a7") = service;
    __asm__ volatile("ecall" : "+r"(a0), "+r"(a1) : "r"(a2), "r"(a7) : "memory");
    return (struct fwm_payload){a0, a1};
}

/* Ends the current packet, and waits for the next. */
static inline struct fwm_payload fwm_receive(void) {
    register const void *a0 __asm__("a0");
    register uint32_t a1 __asm__("a1");
    register uint32_t a7 __asm__("a7") = FWM_RECEIVE;
    /* In the mode with state, a2 and a3 change too. */
    __asm__ volatile("ecall" : "=r"(a0), "=r"(a1) : "r"(a7) : "a2", "a3", "memory");
    return (struct fwm_payload){a0, a1};
}

/* Writes hits to the result ring. */
static inline void fwm_post(const struct fwm_posted_hit *hits, uint32_t count) {
    fwm_service(FWM_POST, hits, count, 0);
}

/* Copies 1 to FWM_BURST_BYTES bytes as one transfer, which pays the latency once. */
static inline void fwm_burst(void *to, const void *from, uint32_t length) {
    fwm_service(FWM_BURST, to, (uint32_t)from, length);
}

/* Ends the run as a failure. */
static inline void fwm_panic(const char *message, uint32_t length) {
    fwm_service(FWM_PANIC, message, length, 0);
}

/* Prints text, which `fwm emulate` shows on stderr. Reading the text is not timed. */
static inline void fwm_print(const char *text, uint32_t length) {
    fwm_service(FWM_PRINT, text, length, 0);
}

/* The cycles for which this packet has computed so far, without its waits for memory. */
static inline uint32_t fwm_cycles(void) {
    uint32_t cycles;
    __asm__ volatile("rdcycle %0" : "=r"(cycles) : : "memory");
    return cycles;
}

/* Asks at boot for the mode with state. The functions below need it. */
static inline void fwm_open(void) { fwm_service(FWM_OPEN, (void *)FWM_STATE_VERSION, 0, 0); }

/* Makes, at boot, a table of zeros that all contexts share, and that lasts between packets. */
static inline void *fwm_allocate(const char *name, uint32_t name_length, uint32_t bytes) {
    return (void *)fwm_service(FWM_ALLOCATE, name, name_length, bytes).bytes;
}

/* Ends the current packet, and waits for the next frame. */
static inline struct fwm_frame fwm_receive_frame(void) {
    register const void *a0 __asm__("a0");
    register uint32_t a1 __asm__("a1");
    register uint32_t a2 __asm__("a2");
    register uint32_t a3 __asm__("a3");
    register uint32_t a7 __asm__("a7") = FWM_RECEIVE;
    __asm__ volatile("ecall" : "=r"(a0), "=r"(a1), "=r"(a2), "=r"(a3) : "r"(a7) : "memory");
    return (struct fwm_frame){a0, a1, a2, a3};
}

/* Adds to a word of a state table, and gives its old value. It needs no ordered section. */
static inline uint32_t fwm_atomic_add(uint32_t *word, uint32_t amount) {
    return (uint32_t)fwm_service(FWM_ATOMIC_ADD, word, amount, 0).bytes;
}

/* Begins the packet's one ordered section, in which it may write to state tables. It waits until
 * earlier packets with the same key have left theirs. The key must depend on the frame alone. */
static inline void fwm_enter(uint32_t key) { fwm_service(FWM_ENTER, (void *)key, 0, 0); }

/* Ends the ordered section, which otherwise lasts to the end of the packet. */
static inline void fwm_leave(void) { fwm_service(FWM_LEAVE, 0, 0, 0); }

/* Sends the frame to the host, with two words of your choice. A packet may do so once. */
static inline void fwm_forward(uint32_t first, uint32_t second) {
    fwm_service(FWM_FORWARD, (void *)first, second, 0);
}

/* Counts the packet's time from here on for this stage, which is below FWM_STAGES. */
static inline void fwm_stage(uint32_t stage) { fwm_service(FWM_STAGE, (void *)stage, 0, 0); }

#endif
