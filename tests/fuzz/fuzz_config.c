#include "tests/fuzz/fuzz.h"

#include "agent/config.h"
#include "agent/modules.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    FILE *stream = size ? fmemopen((void *)data, size, "r") : NULL;
    if (!stream)
        return 0;
    agent_root();
    struct textfile *file = textfile_from_stream(stream, "fuzz.conf");
    config_free(config_read(file));
    textfile_close(file);
    fclose(stream);
    return 0;
}
