/* Raises an alert from a whole Ethernet frame, with no heap. Then shows a frame that is referred.
 *
 *   cargo build --release -p fwm-ffi
 *   fwm compile --detect --flows 100 -p patterns/sample.rules --emit c -o rules.h
 *   cc -I . -I npu/ffi/include npu/ffi/examples/sensor.c target/release/libfwm_ffi.a -o sensor
 *   ./sensor
 */

#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>

#include "fwm.h"
#include "rules.h"

static const char dns_query[] =
    /* Ethernet */
    "\x02\x00\x00\x00\x00\x02\x02\x00\x00\x00\x00\x01\x08\x00"
    /* IPv4, from 10.0.0.1 to 10.0.0.2 */
    "\x45\x00\x00\x3a\x00\x00\x00\x00\x40\x11\x66\xb1\x0a\x00\x00\x01\x0a\x00\x00\x02"
    /* UDP, from port 40000 to port 53 */
    "\x9c\x40\x00\x35\x00\x26\x00\x00"
    /* DNS: what is the address of evil.example? */
    "\x12\x34\x01\x00\x00\x01\x00\x00\x00\x00\x00\x00\004evil\007example\x00\x00\x01\x00\x01";

static fwm_sensor sensor;
static unsigned char flow_table[RULES_FLOW_TABLE_LEN]; /* It must start as zeros. */

static void check_status(fwm_status status)
{
    if (status < 0) {
        fprintf(stderr, "%s\n", fwm_status_text(status));
        exit(2);
    }
}

static void inspect(const void *bytes, size_t len)
{
    fwm_frame frame = {bytes, len, FWM_LINK_ETHERNET, FWM_NO_TIME};
    fwm_verdict verdict;
    check_status(fwm_sensor_inspect(&sensor, flow_table, sizeof flow_table, &frame, &verdict));
    for (uint32_t i = 0; i < verdict.alert_count; i++)
        printf("alert %" PRIu32 "\n", verdict.sids[i]);
    if (verdict.is_referred)
        printf("referred %s\n", fwm_reason_name(verdict.reason));
}

int main(void)
{
    check_status(fwm_sensor_load(&sensor, rules_image, sizeof rules_image));
    inspect(dns_query, sizeof dns_query - 1);
    inspect(dns_query, 20); /* cut off in its IP header */
    return 0;
}
