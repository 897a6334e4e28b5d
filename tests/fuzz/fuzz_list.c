/* A list of hosts, from its octets to its declarations. */
#include <stdlib.h>
#include <sys/mman.h>
#include <unistd.h>

#include "agent/modules.h"
#include "tests/fuzz/fuzz.h"
#include "traf/job/host_list.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    static const struct text_line line = {.path = "fuzz.conf"};
    char path[32];
    char *const words[] = {path, "labels", "a=b", NULL};
    struct declarations jobs = {0};
    struct error error;
    int fd = memfd_create("list", 0);
    if (fd < 0 || write(fd, data, size) != (ssize_t)size)
        abort();
    snprintf(path, sizeof path, "/proc/self/fd/%d", fd);
    agent_root();
    struct host_list *list =
        host_list_open(&(struct directive_arguments){3, words, "", &line}, false, &error);
    enum textfile_result result = list ? TEXTFILE_LINE : TEXTFILE_FAILED;
    while (result == TEXTFILE_LINE || result == TEXTFILE_BAD_LINE)
        result = host_list_next(list, &jobs, &(struct prefix_list){0}, &error);
    host_list_close(list);
    declarations_release(&jobs);
    close(fd);
    return 0;
}
