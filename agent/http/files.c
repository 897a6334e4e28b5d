/* Serves the status page's own files, and the chart library that the system has installed. */
#include "agent/http/files.h"

#include <fcntl.h>
#include <string.h>
#include <unistd.h>

#include "agent/http/page.h"

#define LIBRARY_NAME "dygraph.js"
#define LIBRARY_SIZE_MAX (4 << 20)

static const char *type_of(const char *name)
{
    static const char *const types[][2] = {
        {".html", "text/html; charset=utf-8"},
        {".css", "text/css; charset=utf-8"},
        {".js", "text/javascript; charset=utf-8"},
        {".svg", "image/svg+xml"},
    };
    for (size_t i = 0; i < COUNT_OF(types); i++)
        if (strstr(name, types[i][0]))
            return types[i][1];
    return TEXT_TYPE;
}

static enum page_progress write_library(struct exchange *exchange)
{
    int fd = open(DYGRAPHS_FILE, O_RDONLY | O_CLOEXEC | O_NONBLOCK);
    if (fd < 0)
        return exchange_refuse(exchange, HTTP_NOTFOUND, "libjs-dygraphs is not installed.");
    while (evbuffer_get_length(exchange->body) < LIBRARY_SIZE_MAX &&
           evbuffer_read(exchange->body, fd, -1) > 0)
        continue;
    close(fd);
    return PAGE_DONE;
}

static enum page_progress write_file(struct exchange *exchange)
{
    const char *name = exchange->path + (*exchange->path == '/');
    name = *name ? name : "index.html";
    exchange->type = type_of(name);
    if (strcmp(name, LIBRARY_NAME) == 0)
        return write_library(exchange);
    for (const struct web_file *file = web_files; file->name; file++) {
        if (strcmp(name, file->name) == 0) {
            evbuffer_add(exchange->body, file->data, file->size);
            return PAGE_DONE;
        }
    }
    return exchange_refuse(exchange, HTTP_NOTFOUND, "There is no such page; try / or /metrics.");
}

const struct page file_page = {"/", .write = write_file};
