/* Thinwire I: its decoder, and its round trip. */
#include "tests/fuzz/fuzz.h"

#include "tests/line/round_trip.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    round_trip_fuzz(&tw_difference_coder, data, size);
    return 0;
}
