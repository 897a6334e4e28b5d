#include "tests/unit/unit.h"

#include <stdlib.h>

#include "base/textfile.h"

/* Each line of a file as "NUMBER:word|word;", and each error in brackets. */
static const char *digest(const char *content, size_t length)
{
    static char *text;
    size_t size;
    free(text);
    FILE *out = open_memstream(&text, &size);
    FILE *stream = fmemopen((void *)content, length, "r");
    struct textfile *file = textfile_from_stream(stream, "f");
    enum textfile_result result;
    do {
        const struct text_line *line;
        struct error error;
        result = textfile_next(file, &line, &error);
        if (result == TEXTFILE_LINE) {
            fprintf(out, "%u:", line->number);
            for (size_t i = 0; i < line->count; i++)
                fprintf(out, "%s%c", line->words[i], line->words[i + 1] ? '|' : ';');
        } else if (result != TEXTFILE_END) {
            fprintf(out, "[%s]", error.text);
        }
    } while (result == TEXTFILE_LINE || result == TEXTFILE_BAD_LINE);
    textfile_close(file);
    fclose(stream);
    fclose(out);
    return text;
}

#define DIGEST(literal) digest(literal, sizeof(literal) - 1)

static void every_way_of_saving_reads_the_same(void **state UNUSED)
{
    const char *expected = "1:x|y;3:z;";
    assert_string_equal(DIGEST("x y\n\nz\n"), expected);
    assert_string_equal(DIGEST("\xef\xbb\xbfx y\r\n\r\nz"), expected);
    assert_string_equal(DIGEST(" x\ty \r#\rz\r\x1a"), expected);
    assert_string_equal(DIGEST("x\xc2\xa0y\n\xa0# caf\xe9 \"\nz\xe2\x80\x8b#\xff\n"), expected);
    assert_string_equal(DIGEST("\xff\xfex\0 \0y\0\r\0\n\0\r\0\n\0z\0"), expected);
    assert_string_equal(DIGEST("\xfe\xff\0x\0\xa0\0y\0\n\0\n\0z"), expected);
    assert_string_equal(DIGEST("x\0 \0y\0\n\0\n\0z\0"), expected);
    assert_string_equal(DIGEST("\xff\xfe\x3d\xd8\x00\xde"), "1:\xf0\x9f\x98\x80;");
}

static void quotes_hold_spaces_and_hashes(void **state UNUSED)
{
    assert_string_equal(DIGEST("\"a #b\" \"\" \"\\\"\\\\\" it\"s # c"), "1:a #b||\"\\|it\"s;");
}

static void a_doubtful_line_is_named_and_the_rest_is_read(void **state UNUSED)
{
    assert_contains(DIGEST("x\ncaf\xe9\nz"), "1:x;[f:2: octet 0xe9 is not UTF-8");
    assert_contains(DIGEST("x\ncaf\xe9\nz"), "]3:z;");
    assert_contains(DIGEST("\"open\nz"), "[f:1: a quote is not closed]2:z;");
    assert_contains(DIGEST("\xe2\x80\x9cx\xe2\x80\x9d"), "typographic");
    assert_contains(DIGEST("x\x1b[2J"), "control character 0x1b");
    assert_contains(DIGEST("\x7f"
                           "ELF\0\nz"),
                    "[f:1: a NUL character");
}

static void a_line_has_a_limit(void **state UNUSED)
{
    char content[TEXTFILE_LINE_MAX + 4];
    memset(content, 'x', sizeof content);
    content[TEXTFILE_LINE_MAX + 1] = '\n';
    assert_string_equal(digest(content, sizeof content),
                        "[f:1: the line is longer than 4096 octets]2:xx;");
    assert_int_equal(strlen(digest(content, TEXTFILE_LINE_MAX)), TEXTFILE_LINE_MAX + 3);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(every_way_of_saving_reads_the_same),
        cmocka_unit_test(quotes_hold_spaces_and_hashes),
        cmocka_unit_test(a_doubtful_line_is_named_and_the_rest_is_read),
        cmocka_unit_test(a_line_has_a_limit),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
