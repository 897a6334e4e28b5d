#include "tests/fuzz/fuzz.h"
#include "tests/unit/osi_rig.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    rig_fuzz(NLPID_CLNP, data, size);
    return 0;
}
