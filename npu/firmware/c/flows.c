/* Firmware with state: it counts each IPv4 flow's packets, and sends the first to the host.
 *
 *   riscv64-unknown-elf-gcc -march=rv32im -mabi=ilp32 -O2 -ffreestanding -nostdlib \
 *       -o flows.elf flows.c
 *   fwm emulate --firmware flows.elf capture.pcap
 */
#include "fwm_machine.h"

enum { ETHERNET = 1, ETHERNET_BYTES = 14, TCP = 6, UDP = 17, BUCKET_BITS = 12 };
enum stage { PARSE, FLOW };
enum counter { NEW_FLOWS, OTHER_FRAMES, COUNTERS };

/* One direction of a connection. A new flow evicts the one that is in its bucket. */
struct flow {
    uint32_t source, destination, ports, packets;
};

static uint32_t word_at(const uint8_t *bytes) {
    return (uint32_t)bytes[0] << 24 | bytes[1] << 16 | bytes[2] << 8 | bytes[3];
}

/* Fills in the addresses and ports, if the frame has TCP or UDP over IPv4. */
static int parse(struct fwm_frame frame, struct flow *flow) {
    const uint8_t *ip = frame.bytes + ETHERNET_BYTES;
    if (frame.link != ETHERNET || frame.length < ETHERNET_BYTES + 20 || ip[-2] != 8 || ip[-1] != 0)
        return 0;
    uint32_t header = 4 * (ip[0] & 15), fragment_offset = word_at(ip + 4) & 0x1fff;
    if ((ip[9] != TCP && ip[9] != UDP) || fragment_offset || frame.length < ETHERNET_BYTES + header + 4)
        return 0;
    *flow = (struct flow){word_at(ip + 12), word_at(ip + 16), word_at(ip + header), 0};
    return 1;
}

void _start(void) {
    fwm_open();
    struct flow *flows = fwm_allocate("flows", 5, sizeof *flows << BUCKET_BITS);
    uint32_t *counters = fwm_allocate("counters", 8, sizeof *counters * COUNTERS);
    for (;;) {
        struct flow flow, old;
        if (!parse(fwm_receive_frame(), &flow)) {
            fwm_atomic_add(&counters[OTHER_FRAMES], 1);
            continue;
        }
        fwm_stage(FLOW);
        uint32_t hash = (flow.source ^ 31 * flow.destination ^ flow.ports) * 0x9e3779b1;
        uint32_t bucket = hash >> (32 - BUCKET_BITS);

        /* The key is the bucket, since that is what packets share. */
        fwm_enter(bucket);
        fwm_burst(&old, &flows[bucket], sizeof old);
        if (old.source == flow.source && old.destination == flow.destination && old.ports == flow.ports)
            flow.packets = old.packets;
        flow.packets++;
        fwm_burst(&flows[bucket], &flow, sizeof flow);
        fwm_leave();

        if (flow.packets == 1) {
            fwm_atomic_add(&counters[NEW_FLOWS], 1);
            fwm_forward(bucket, 0);
        }
    }
}
