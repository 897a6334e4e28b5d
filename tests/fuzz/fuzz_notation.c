/* The query text parser: what it accepts is sound BER, and what it refuses has a column. */
#include <assert.h>
#include <stdlib.h>
#include <string.h>

#include "hemp/client/notation.h"
#include "tests/fuzz/fuzz.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    char *text = memcpy(alloc_zero(size + 1, 1), data, size);
    struct catalog catalog = {0};
    struct program program = {0};
    struct hemp_error error;
    if (notation_compile(text, &catalog, &program, &error)) {
        struct ber_reader reader = ber_reader_of(program.data.data, program.data.length);
        for (struct ber_item item; ber_next(&reader, &item);) {
            assert(ber_check(&item, BER_DEPTH_MAX, &reader.fault));
            assert(program_column(&program, item.start - program.data.data) > 0);
        }
        assert(!reader.fault.why);
    } else {
        assert(error.column >= 1 && error.column <= strlen(text) + 1);
    }
    free(hemp_quote(text));
    program_release(&program);
    free(text);
    return 0;
}
