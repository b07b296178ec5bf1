/* The C interface to fwm, an exact multi-pattern matcher and an IDS sensor that need no heap.
 *
 * The caller owns all storage. A loaded matcher or sensor is only read, so threads may share it.
 * Nothing is allocated or needs to be freed, except after fwm_load_with_gaps. */

#ifndef FWM_H
#define FWM_H

/* Generated from the Rust source by `FWM_BLESS=1 cargo test -p fwm-ffi`. Do not edit it. */

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

// The link type of a frame that starts with an Ethernet header.
#define FWM_LINK_ETHERNET 1

// The link type of a frame that starts with an IPv4 or IPv6 header.
#define FWM_LINK_RAW_IP 101

// Stands for a time that is not known.
#define FWM_NO_TIME 4294967295

// The most alerts that a sensor raises on one frame. A frame with more is referred.
#define FWM_MOST_ALERTS 64

// A loaded image. It points into the image, which must outlive it. It may be moved or copied.
typedef struct fwm_matcher {
    uint64_t aligned;
    size_t opaque[94];
} fwm_matcher;

// What a call returns. Errors are negative, and later releases may add more.
typedef int32_t fwm_status;

// A pattern. Its bytes lie in the image.
typedef struct fwm_pattern {
    // Its bytes, in lower case if it is caseless.
    const uint8_t *bytes;
    // How many there are.
    size_t len;
    // Whether ASCII letters match in either case.
    bool caseless;
} fwm_pattern;

// A rule that asked for a pattern. Its texts lie in the image, as UTF-8 with no final NUL.
typedef struct fwm_rule {
    // Its sid, its signature name, or `file:line`.
    const char *name;
    // The bytes in `name`.
    size_t name_len;
    // Its `msg`, which may be empty.
    const char *message;
    // The bytes in `message`.
    size_t message_len;
} fwm_rule;

// One occurrence of one pattern.
typedef struct fwm_hit {
    // The offset of its first byte, in the text or stream.
    uint64_t start;
    // The offset just past its last byte.
    uint64_t end;
    // The pattern's id, as in the header that `fwm compile --emit c` writes.
    uint32_t pattern;
} fwm_hit;

// Called with each hit, in no promised order. It returns 0 to go on, or else stops the scan.
// It must return: no exception or `longjmp` may leave it.
typedef int (*fwm_on_hit)(const struct fwm_hit *hit, void *context);

// A loaded sensor image. It points into the image, which must outlive it. It may be moved or copied.
typedef struct fwm_sensor {
    uint64_t aligned;
    size_t opaque[62];
} fwm_sensor;

// A frame as it arrived.
typedef struct fwm_frame {
    // Its bytes, from the link's header on.
    const void *bytes;
    // How many there are.
    size_t len;
    // Its link type, as pcap numbers them. Any but `FWM_LINK_ETHERNET` and `FWM_LINK_RAW_IP` is referred.
    uint32_t link;
    // The second in which it came, by any clock, or `FWM_NO_TIME`. It tells which flows are idle.
    uint32_t seconds;
} fwm_frame;

// Why a frame must go to the host. Later releases may add more.
typedef uint32_t fwm_reason;

// The alerts of one frame, or else why it must go to the host, which runs a full IDS.
typedef struct fwm_verdict {
    // How many of `sids` are filled in. It is 0 if the frame is referred.
    uint32_t alert_count;
    // The sid of each rule that alerts.
    uint32_t sids[FWM_MOST_ALERTS];
    // Whether the frame must go to the host. If not, the fields below are 0.
    bool is_referred;
    // Whether an alert may also lie in frames of this flow that are not referred. The host must
    // then follow the flow itself.
    bool follows_flow;
    // The first reason that was found.
    fwm_reason reason;
    // The sid of the rule that gave that reason, or 0 if none did.
    uint32_t reason_sid;
} fwm_verdict;

// The state of a scan of one text that arrives in chunks. It points to its matcher and its
// buffer, which must outlive it and stay where they are.
typedef struct fwm_stream {
    uint64_t aligned[2];
    size_t opaque[8];
} fwm_stream;

// It succeeded.
#define FWM_OK 0

// The callback stopped the scan.
#define FWM_STOPPED 1

// A pointer is null, an index is out of range, or a matcher, stream or sensor is not set up.
#define FWM_BAD_ARGUMENT -1

// The bytes do not start as an image does.
#define FWM_NOT_AN_IMAGE -2

// The image does not start at a multiple of 8.
#define FWM_MISALIGNED -3

// The image is in a format that this release does not know.
#define FWM_UNKNOWN_VERSION -4

// The image ends early.
#define FWM_TRUNCATED -5

// The image has changed since it was written.
#define FWM_BAD_CHECKSUM -6

// The image is for an algorithm that is not built into this library.
#define FWM_WRONG_ALGORITHM -7

// A section of the image is missing or impossible.
#define FWM_MALFORMED -8

// The image holds signatures with gaps, which only `fwm_load_with_gaps` takes, and only on a host.
#define FWM_HAS_GAPS -9

// A buffer is too short: see `fwm_stream_buffer_len` or `fwm_seen_len`.
#define FWM_SHORT_BUFFER -10

// A fault in the library was caught. Please report it.
#define FWM_INTERNAL_ERROR -11

// The processor or the image's algorithm has no such back end.
#define FWM_NO_SUCH_BACKEND -12

// The image is a sensor's, which only `fwm_sensor_load` takes.
#define FWM_IS_SENSOR -13

// The image is not a sensor's: those come from `fwm compile --detect`.
#define FWM_NOT_A_SENSOR -14

// A flow table is shorter than `fwm_flow_table_len(1)`.
#define FWM_SHORT_TABLE -15

// A rule holds as far as its pcre.
#define FWM_REASON_PCRE 0

// A rule needs a decoded buffer, and its contents are there.
#define FWM_REASON_BUFFER 1

// A URI that is not in its normal form could hide a match.
#define FWM_REASON_ESCAPED_URI 2

// A compressed or chunked body could hide a match.
#define FWM_REASON_CODED_BODY 3

// A rule may hold across segments.
#define FWM_REASON_ACROSS_SEGMENTS 4

// A rule depends on a state of the flow that is not known.
#define FWM_REASON_STATE 5

// A rule holds, and has a threshold or is a pass rule.
#define FWM_REASON_THRESHOLD 6

// An HTTP or DNS message is not one whole segment, or has a body.
#define FWM_REASON_MESSAGE 7

// A TLS or SSH handshake, or a start too short to tell.
#define FWM_REASON_HANDSHAKE 8

// A flow's state changed after it had held a rule back.
#define FWM_REASON_FLOWBITS 9

// A segment follows a gap, or comes late or again.
#define FWM_REASON_OUT_OF_ORDER 10

// An IP fragment.
#define FWM_REASON_FRAGMENT 11

// A tunnel, or a link header that the sensor does not parse.
#define FWM_REASON_TUNNEL 12

// A header is impossible, or cut off.
#define FWM_REASON_MALFORMED 13

// The flow table is full, or may have forgotten the flow.
#define FWM_REASON_FLOW_TABLE 14

// A frame needs more work than the sensor allows.
#define FWM_REASON_OVERLOAD 15

#ifdef __cplusplus
extern "C" {
#endif // __cplusplus

// The instructions that the matcher scans with, as a static string: "avx512", "avx2", "neon" or
// "portable". It is null if no image is loaded.
//
// # Safety
//
// `matcher` must have been given to `fwm_load`, or be all zeros.
const char *fwm_backend(const struct fwm_matcher *matcher);

// Forces the back end of this name, in place of the fastest. Only `fwm-wide` has any but "portable".
//
// # Safety
//
// `matcher` must have been given to `fwm_load`, or be all zeros, and nothing may be scanning with
// it. `name` must be null or end in a NUL.
fwm_status fwm_set_backend(struct fwm_matcher *matcher,
                           const char *name);

// How many patterns there are, or 0 if no image is loaded. Their ids count from 0.
//
// # Safety
//
// `matcher` must have been given to `fwm_load`, or be all zeros.
size_t fwm_pattern_count(const struct fwm_matcher *matcher);

// How many signatures with gaps there are. Their ids follow those of the patterns.
//
// # Safety
//
// `matcher` must have been given to `fwm_load`, or be all zeros.
size_t fwm_signature_count(const struct fwm_matcher *matcher);

// Looks up the pattern with this id.
//
// # Safety
//
// `matcher` must have been given to `fwm_load`, or be all zeros. `pattern` must be writable.
fwm_status fwm_get_pattern(const struct fwm_matcher *matcher,
                           uint32_t id,
                           struct fwm_pattern *pattern);

// Looks up rule number `index`, from 0, of those that asked for pattern `id`. Past the last, and
// always in a stripped image, it returns `FWM_BAD_ARGUMENT`. A signature with gaps has one rule: its
// name, and as the message its body in ClamAV's notation.
//
// # Safety
//
// `matcher` must have been given to `fwm_load`, or be all zeros. `rule` must be writable.
fwm_status fwm_get_rule(const struct fwm_matcher *matcher,
                        uint32_t id,
                        size_t index,
                        struct fwm_rule *rule);

// Looks up sid number `index`, from 0, of the rules that asked for pattern `id`. Unlike ids, sids
// stay the same from one image to the next. Past the last, it returns `FWM_BAD_ARGUMENT`. A stripped
// image has them only if it was compiled with `--sids`.
//
// # Safety
//
// `matcher` must have been given to `fwm_load`, or be all zeros. `sid` must be writable.
fwm_status fwm_get_sid(const struct fwm_matcher *matcher,
                       uint32_t id,
                       size_t index,
                       uint32_t *sid);

// Checks the image at the start of `len` bytes, and sets up `matcher` to use it in place.
//
// It takes the fastest back end, or on a host the one that the variable `FWM_BACKEND` names.
//
// # Safety
//
// `matcher` must be writable. `image` must lead to `len` bytes, at a multiple of 8, that stay
// unchanged for as long as the matcher is used. Those bytes need not be trusted.
fwm_status fwm_load(struct fwm_matcher *matcher, const void *image, size_t len);

// As `fwm_load`, but it also takes an image that has signatures with gaps. With such an image:
//
// - scans allocate, so on bare metal this still returns `FWM_HAS_GAPS`;
// - a hit's id may be that of a signature: see `fwm_signature_count`;
// - each stream must be ended with `fwm_stream_finish`.
//
// # Safety
//
// As for `fwm_load`.
fwm_status fwm_load_with_gaps(struct fwm_matcher *matcher, const void *image, size_t len);

// Calls `on_hit` with each hit in `text`. Returns `FWM_OK`, or `FWM_STOPPED` if it was stopped.
//
// # Safety
//
// `matcher` must have been given to `fwm_load`, or be all zeros. `text` must lead to `len` bytes.
fwm_status fwm_scan(const struct fwm_matcher *matcher,
                    const void *text,
                    size_t len,
                    fwm_on_hit on_hit,
                    void *context);

// The bytes that `fwm_scan_first` needs for `seen`: a bit for each pattern and signature.
//
// # Safety
//
// `matcher` must have been given to `fwm_load`, or be all zeros.
size_t fwm_seen_len(const struct fwm_matcher *matcher);

// As `fwm_scan`, but reports only the first hit of each pattern whose bit in `seen` is clear, and
// sets that bit. Pattern `id` has bit `id % 8` of byte `id / 8`.
//
// Clear `seen` before each text, or keep it for all the packets of a flow. If it is shorter than
// `fwm_seen_len`, the result is `FWM_SHORT_BUFFER`.
//
// # Safety
//
// As for `fwm_scan`. `seen` must lead to `seen_len` initialised bytes, which `on_hit` must not use.
fwm_status fwm_scan_first(const struct fwm_matcher *matcher,
                          const void *text,
                          size_t len,
                          uint8_t *seen,
                          size_t seen_len,
                          fwm_on_hit on_hit,
                          void *context);

// Checks the image that `fwm compile --detect` wrote, at the start of `len` bytes, and sets up
// `sensor` to use it in place.
//
// # Safety
//
// `sensor` must be writable. `image` must lead to `len` bytes, at a multiple of 8, that stay
// unchanged for as long as the sensor is used. Those bytes need not be trusted.
fwm_status fwm_sensor_load(struct fwm_sensor *sensor, const void *image, size_t len);

// The concurrent flows that the image was compiled for, or 0 if none is loaded.
//
// # Safety
//
// `sensor` must have been given to `fwm_sensor_load`, or be all zeros.
uint32_t fwm_sensor_flows(const struct fwm_sensor *sensor);

// The bytes of a flow table for so many concurrent flows, or 0 if no object can be that large.
size_t fwm_flow_table_len(uint32_t flows);

// Inspects the next frame, brings its flow up to date in `table`, and fills in `verdict`.
//
// The flow table starts as all zeros, and needs no alignment. Its length, which is what decides how
// many flows it holds, must not change. Zero it again before using it with another image. Give it
// the frames of both directions of a flow, in the order in which they came.
//
// A frame that is malformed is no error: it is referred. After an error, `verdict` is all zeros,
// and the frame has not been inspected.
//
// # Safety
//
// `sensor` must have been given to `fwm_sensor_load`, or be all zeros. `table` must lead to
// `table_len` initialised bytes, which nothing else uses during the call. `frame` must be readable,
// with its bytes, and `verdict` writable.
fwm_status fwm_sensor_inspect(const struct fwm_sensor *sensor,
                              void *table,
                              size_t table_len,
                              const struct fwm_frame *frame,
                              struct fwm_verdict *verdict);

// A description of `status`, as a static string.
const char *fwm_status_text(fwm_status status);

// The buffer length at which a stream runs at full speed, or 0 if no image is loaded. Half as much
// works too. It is at most twice the longest pattern, and for `fwm-wide` usually at most 64.
//
// # Safety
//
// `matcher` must have been given to `fwm_load`, or be all zeros.
size_t fwm_stream_buffer_len(const struct fwm_matcher *matcher);

// Starts a stream, which keeps the last bytes of its text in `buffer`.
//
// Another image may be loaded into its matcher between two chunks. Hits that began before that may
// then be missed. If either image has signatures with gaps, call `fwm_stream_finish` first, as also
// before a stream is started anew.
//
// # Safety
//
// `stream` must be writable. `matcher` must have been given to `fwm_load`, or be all zeros.
// `buffer` must lead to `len` bytes that nothing else uses for as long as the stream is used.
fwm_status fwm_stream_init(struct fwm_stream *stream,
                           const struct fwm_matcher *matcher,
                           void *buffer,
                           size_t len);

// Calls `on_hit` with each hit that ends in `chunk`. However the text is cut, the hits are those
// of `fwm_scan`. After `FWM_STOPPED` the chunk counts as scanned, and the stream can go on.
//
// # Safety
//
// `stream` must have been given to `fwm_stream_init`, or be all zeros, and `on_hit` must not use
// it. `chunk` must lead to `len` bytes.
fwm_status fwm_stream_scan(struct fwm_stream *stream,
                           const void *chunk,
                           size_t len,
                           fwm_on_hit on_hit,
                           void *context);

// Goes on at offset `position`, as after lost bytes: no hit joins what came before to what
// follows. With 0, it begins a new text.
//
// # Safety
//
// `stream` must have been given to `fwm_stream_init`, or be all zeros.
fwm_status fwm_stream_restart(struct fwm_stream *stream, uint64_t position);

// Ends the text, and leaves the stream as `fwm_stream_init` did.
//
// Only an image that has signatures with gaps needs this. It reports those whose offset counts from
// the end, and frees the stream's memory. `on_hit` may be null, to drop a stream.
//
// # Safety
//
// `stream` must have been given to `fwm_stream_init`, or be all zeros, and `on_hit` must not use
// it. If it has been copied, only one of the copies may be used.
fwm_status fwm_stream_finish(struct fwm_stream *stream, fwm_on_hit on_hit, void *context);

// The name that reports give to `reason`, such as "out-of-order", as a static string.
const char *fwm_reason_name(fwm_reason reason);

#ifdef __cplusplus
}  // extern "C"
#endif  // __cplusplus

#endif  /* FWM_H */
