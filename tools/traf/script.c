#include "tools/traf/script.h"

#include <errno.h>
#include <fcntl.h>
#include <string.h>
#include <unistd.h>

#define DEPTH_MAX 8

struct source {
    struct console *console;
    int fd;
};

/* A pipe may stay quiet for longer than a server waits for its echoes. */
static ssize_t read_source(void *context, char *data, size_t size)
{
    const struct source *source = context;
    return console_read(source->console, source->fd, data, size);
}

static void run_lines(struct shell *shell, struct textfile *file, script_line_fn *run_line)
{
    const struct text_line *outer = shell->console.line;
    bool empty = true;
    while (shell->console.status == STATUS_OK && !shell->quitting && !shell->console.signal) {
        const struct text_line *line;
        struct error error;
        enum textfile_result result = textfile_next(file, &line, &error);
        if (result == TEXTFILE_END && empty && !shell->console.signal)
            console_warn(&shell->console, "%s holds no commands", line->path);
        empty = false;
        if (result == TEXTFILE_END || shell->console.signal)
            break;
        if (result != TEXTFILE_LINE) {
            console_fail(&shell->console, STATUS_USAGE, "%s", error.text);
            break;
        }
        shell->console.line = line;
        run_line(shell, line);
        shell->console.line = outer;
    }
}

void script_run(struct shell *shell, const char *path, script_line_fn *run_line)
{
    if (shell->depth == DEPTH_MAX) {
        console_fail(&shell->console, STATUS_USAGE,
                     "files are nested %d deep; does one run itself?", DEPTH_MAX);
        return;
    }
    /* O_NONBLOCK, or a FIFO with no writer would stop the loop. */
    struct source source = {&shell->console,
                            path ? open(path, O_RDONLY | O_NONBLOCK) : STDIN_FILENO};
    FILE *stream = source.fd < 0
                       ? NULL
                       : fopencookie(&source, "r", (cookie_io_functions_t){.read = read_source});
    if (!stream) {
        console_fail(&shell->console, STATUS_USAGE, "%s: %s", path ? path : "standard input",
                     strerror(errno));
        return;
    }
    struct textfile *file = textfile_from_stream(stream, path ? path : "standard input");
    shell->depth++;
    run_lines(shell, file, run_line);
    shell->depth--;
    textfile_close(file);
    fclose(stream);
    if (path)
        close(source.fd);
}
