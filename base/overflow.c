#include "base/overflow.h"

#include <linux/sock_diag.h>
#include <sys/socket.h>

/* UDP gives back the memory of what was read in lumps of up to a quarter of the buffer. */
static bool nearly_full(const struct overflow *overflow, uint64_t charge)
{
    return charge >= overflow->capacity - overflow->capacity / 4;
}

/* `just_read` is the charge for what has left the buffer a moment ago. */
static void sample(struct overflow *overflow, int fd, uint64_t just_read)
{
    uint32_t memory[SK_MEMINFO_VARS] = {0};
    socklen_t size = sizeof memory;
    if (getsockopt(fd, SOL_SOCKET, SO_MEMINFO, memory, &size) != 0)
        return;
    uint32_t waiting = memory[SK_MEMINFO_RMEM_ALLOC];
    overflow->capacity = memory[SK_MEMINFO_RCVBUF];
    if (overflow->full || nearly_full(overflow, waiting + just_read))
        overflow->total += memory[SK_MEMINFO_DROPS] - overflow->drops;
    overflow->drops = memory[SK_MEMINFO_DROPS];
    overflow->full = nearly_full(overflow, waiting);
}

void overflow_note_batch(struct overflow *overflow, int fd, size_t datagrams, size_t octets,
                         bool more_may_wait)
{
    uint64_t charge = overflow_charge(datagrams, octets);
    if (more_may_wait || datagrams == 0 || overflow->full || nearly_full(overflow, charge))
        sample(overflow, fd, charge);
}

void overflow_sample(struct overflow *overflow, int fd)
{
    sample(overflow, fd, 0);
}
