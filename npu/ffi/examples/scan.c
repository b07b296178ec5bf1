/* Prints the offset, length and first rule of each hit in a file, read in small chunks.
 *
 *   cargo build --release -p fwm-ffi
 *   cc -I npu/ffi/include npu/ffi/examples/scan.c target/release/libfwm_ffi.a -o scan
 *   fwm compile -p patterns/sample.rules -o rules.fwm
 *   ./scan rules.fwm captures/sample.pcap
 */

#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>

#include "fwm.h"

static void check(bool is_good, const char *what)
{
    if (!is_good) {
        perror(what);
        exit(2);
    }
}

static void check_status(fwm_status status, const char *what)
{
    if (status < 0) {
        fprintf(stderr, "%s: %s\n", what, fwm_status_text(status));
        exit(2);
    }
}

/* malloc aligns its blocks well enough for an image. */
static void *read_file(const char *path, size_t *len)
{
    FILE *file = fopen(path, "rb");
    check(file && fseek(file, 0, SEEK_END) == 0, path);
    long size = ftell(file);
    check(size >= 0 && fseek(file, 0, SEEK_SET) == 0, path);
    void *bytes = malloc((size_t)size + 1);
    check(bytes, path);
    *len = fread(bytes, 1, (size_t)size, file);
    check(!ferror(file) && fclose(file) == 0, path);
    return bytes;
}

static int print_hit(const fwm_hit *hit, void *matcher)
{
    fwm_rule rule = {.name = "", .name_len = 0}; /* as it stays if the image is stripped */
    fwm_get_rule(matcher, hit->pattern, 0, &rule);
    printf("%" PRIu64 ",%" PRIu64 ",%.*s\n", hit->start, hit->end - hit->start, (int)rule.name_len,
           rule.name);
    return 0;
}

int main(int argc, char **argv)
{
    if (argc != 3) {
        fprintf(stderr, "usage: scan IMAGE FILE\n");
        return 2;
    }
    size_t len;
    void *image = read_file(argv[1], &len);
    fwm_matcher matcher;
    check_status(fwm_load_with_gaps(&matcher, image, len), argv[1]);

    size_t buffer_len = fwm_stream_buffer_len(&matcher);
    void *buffer = malloc(buffer_len);
    fwm_stream stream;
    check_status(fwm_stream_init(&stream, &matcher, buffer, buffer_len), "stream");

    FILE *file = fopen(argv[2], "rb");
    check(file, argv[2]);
    char chunk[512];
    while ((len = fread(chunk, 1, sizeof chunk, file)) > 0)
        check_status(fwm_stream_scan(&stream, chunk, len, print_hit, &matcher), argv[2]);
    check(!ferror(file) && fclose(file) == 0, argv[2]);
    check_status(fwm_stream_finish(&stream, print_hit, &matcher), argv[2]);

    free(buffer);
    free(image);
    return 0;
}
