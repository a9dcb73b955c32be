#include "support/text.h"

#include <setjmp.h>
#include <stdarg.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>

#include <cmocka.h>

#define DECODES(bytes, expected) decodes(bytes, sizeof(bytes) - 1, expected)
#define REFUSED(bytes, cause) refused(bytes, sizeof(bytes) - 1, cause)

static void decodes(const char *bytes, size_t size, const char *expected) {
    char *text = NULL;
    size_t length = 0;
    Error error;
    assert_true(text_decode(bytes, size, &text, &length, &error));
    assert_string_equal(text, expected);
    assert_int_equal(length, strlen(expected));
    free(text);
}

static void refused(const char *bytes, size_t size, const char *cause) {
    char *text = NULL;
    size_t length = 0;
    Error error;
    assert_false(text_decode(bytes, size, &text, &length, &error));
    assert_null(text);
    assert_non_null(strstr(error.text, cause));
}

static void utf8_is_kept(void **state) {
    (void)state;
    DECODES("", "");
    DECODES("x\tθ → 𝜔", "x\tθ → 𝜔");
    DECODES("\xef\xbb\xbfθ\n\xef\xbb\xbfy", "θ\ny");
}

static void every_line_end_becomes_a_newline(void **state) {
    (void)state;
    DECODES("a\r\nb\rc\n\r\n\r\rd\x1a", "a\nb\nc\n\n\n\nd");
}

static void wide_text_is_read_with_or_without_a_mark(void **state) {
    (void)state;
    DECODES("\xff\xfe\xb8\x03\r\0\n\0\x35\xd8\x14\xdf", "θ\n𝜔");
    DECODES("\xfe\xff\x03\xb8\xd8\x35\xdf\x14", "θ𝜔");
    DECODES("x\0\xb8\x03", "xθ");
    DECODES("\0x\x03\xb8", "xθ");
    DECODES("\xff\xfe\0\0\x14\xd7\x01\0", "𝜔");
    DECODES("\0\0\xfe\xff\0\x01\xd7\x14", "𝜔");
    DECODES("x\0\0\0y\0\0\0", "xy");
    DECODES("\xff\xfe\x35\xd8x\0", "\xef\xbf\xbdx");
}

static void other_bytes_are_windows_1252(void **state) {
    (void)state;
    DECODES("caf\xe9 \x80 \x96 30\xb0", "café € – 30°");
    DECODES("θ \xe9", "θ é");
    DECODES("\xc0\xaf \xed\xa0\xa1", "À¯ í\xc2\xa0¡"); // overlong, and a surrogate
}

static void binary_data_is_refused(void **state) {
    (void)state;
    REFUSED("text\0more", "NUL");
    REFUSED("\xff\xfex\0y", "cut off");
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(utf8_is_kept),
        cmocka_unit_test(every_line_end_becomes_a_newline),
        cmocka_unit_test(wide_text_is_read_with_or_without_a_mark),
        cmocka_unit_test(other_bytes_are_windows_1252),
        cmocka_unit_test(binary_data_is_refused),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
