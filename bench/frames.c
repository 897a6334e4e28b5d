/* Sends the 60-octet frames of a file on an interface, round and round and as fast as it can.
 * Usage: frames INTERFACE FILE SECONDS */
#include <linux/if_packet.h>
#include <net/if.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/socket.h>

#include "base/clock.h"
#include "base/util.h"

#define FRAME_SIZE 60
#define FRAMES_MAX 200000
#define BATCH 64

static char frames[FRAMES_MAX][FRAME_SIZE];

static size_t load(const char *path)
{
    FILE *file = fopen(path, "rb");
    if (!file)
        return 0;
    size_t count = fread(frames, FRAME_SIZE, FRAMES_MAX, file);
    fclose(file);
    return count;
}

int main(int argc, char **argv)
{
    size_t count = argc == 4 ? load(argv[2]) : 0;
    if (count == 0) {
        fputs("usage: frames INTERFACE FILE SECONDS\n", stderr);
        return STATUS_USAGE;
    }
    int fd = socket(AF_PACKET, SOCK_RAW, 0);
    struct sockaddr_ll address = {.sll_family = AF_PACKET,
                                  .sll_ifindex = (int)if_nametoindex(argv[1])};
    if (fd < 0 || bind(fd, (struct sockaddr *)&address, sizeof address) != 0) {
        perror(argv[1]);
        return STATUS_REFUSED;
    }
    struct iovec vectors[BATCH];
    struct mmsghdr messages[BATCH];
    int64_t end = clock_now() + (int64_t)(strtod(argv[3], NULL) * SECOND);
    for (size_t next = 0; clock_now() < end;) {
        for (size_t i = 0; i < BATCH; i++, next = (next + 1) % count) {
            vectors[i] = (struct iovec){frames[next], FRAME_SIZE};
            messages[i].msg_hdr = (struct msghdr){.msg_iov = &vectors[i], .msg_iovlen = 1};
        }
        sendmmsg(fd, messages, BATCH, 0);
    }
    return STATUS_OK;
}
