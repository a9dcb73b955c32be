#include "support/text.h"

#include <stdint.h>
#include <stdlib.h>
#include <string.h>

enum { BYTE_ORDER_MARK = 0xfeff, REPLACEMENT = 0xfffd, LAST_CHARACTER = 0x10ffff };

typedef struct {
    const unsigned char *next;
    const unsigned char *end;
    size_t width; // of a code unit, in bytes
    bool big_endian;
} Decoder;

static uint32_t unit_at(const unsigned char *bytes, size_t width, bool big_endian) {
    uint32_t unit = 0;
    for (size_t i = 0; i < width; i++) {
        unit = unit << 8 | bytes[big_endian ? i : width - 1 - i];
    }
    return unit;
}

// Without a mark, wide text still gives itself away: our files start with an ASCII character.
static Decoder detect(const unsigned char *bytes, size_t size) {
    for (size_t width = 4; width >= 2; width /= 2) {
        for (int order = 0; order < 2 && size >= width; order++) {
            uint32_t first = unit_at(bytes, width, order == 1);
            if (first == BYTE_ORDER_MARK || (first > 0 && first < 0x80)) {
                return (Decoder){bytes, bytes + size, width, order == 1};
            }
        }
    }
    return (Decoder){bytes, bytes + size, 1, false};
}

static bool is_character(uint32_t code) {
    return code <= LAST_CHARACTER && (code < 0xd800 || code > 0xdfff);
}

static uint32_t from_windows_1252(unsigned char byte) {
    static const uint16_t differences[32] = {
        0x20ac, 0xfffd, 0x201a, 0x0192, 0x201e, 0x2026, 0x2020, 0x2021, 0x02c6, 0x2030, 0x0160,
        0x2039, 0x0152, 0xfffd, 0x017d, 0xfffd, 0xfffd, 0x2018, 0x2019, 0x201c, 0x201d, 0x2022,
        0x2013, 0x2014, 0x02dc, 0x2122, 0x0161, 0x203a, 0x0153, 0xfffd, 0x017e, 0x0178,
    };
    return byte >= 0x80 && byte < 0xa0 ? differences[byte - 0x80] : byte;
}

static uint32_t next_narrow(Decoder *decoder) {
    static const uint32_t smallest[] = {0, 0x80, 0x800, 0x10000};
    unsigned char lead = *decoder->next++;
    if (lead < 0xc0 || lead >= 0xf8) {
        return from_windows_1252(lead);
    }
    int more = 1 + (lead >= 0xe0) + (lead >= 0xf0);
    uint32_t code = lead & (0x3fU >> more);
    for (int i = 0; i < more; i++) {
        if (decoder->next + i == decoder->end || (decoder->next[i] & 0xc0) != 0x80) {
            return from_windows_1252(lead);
        }
        code = code << 6 | (decoder->next[i] & 0x3fU);
    }
    if (code < smallest[more] || !is_character(code)) {
        return from_windows_1252(lead);
    }
    decoder->next += more;
    return code;
}

static uint32_t next_wide(Decoder *decoder) {
    uint32_t code = unit_at(decoder->next, decoder->width, decoder->big_endian);
    decoder->next += decoder->width;
    if (decoder->width == 2 && code >> 10 == 0xd800 >> 10 && decoder->next < decoder->end) {
        uint32_t low = unit_at(decoder->next, 2, decoder->big_endian);
        if (low >> 10 == 0xdc00 >> 10) {
            decoder->next += 2;
            return 0x10000 + ((code & 0x3ff) << 10 | (low & 0x3ff));
        }
    }
    return is_character(code) ? code : REPLACEMENT;
}

static size_t put_utf8(char *out, uint32_t code) {
    static const unsigned char leads[] = {0, 0xc0, 0xe0, 0xf0};
    int more = (code >= 0x80) + (code >= 0x800) + (code >= 0x10000);
    out[0] = (char)(leads[more] | code >> (6 * more));
    for (int i = 1; i <= more; i++) {
        out[i] = (char)(0x80 | (code >> (6 * (more - i)) & 0x3f));
    }
    return (size_t)more + 1;
}

bool text_decode(const char *bytes, size_t size, char **text, size_t *length, Error *error) {
    *text = NULL;
    *length = 0;
    Decoder decoder = detect((const unsigned char *)bytes, size);
    if (size % decoder.width != 0) {
        return error_set(error, "this is binary data, or UTF-%zu text that is cut off",
                         8 * decoder.width);
    }
    char *out = malloc(3 * size + 1);
    if (out == NULL) {
        return error_set(error, "out of memory");
    }
    size_t used = 0;
    uint32_t previous = 0;
    while (decoder.next < decoder.end) {
        uint32_t code = decoder.width == 1 ? next_narrow(&decoder) : next_wide(&decoder);
        if (code == 0) {
            free(out);
            return error_set(error, "this is binary data, not text: it holds a NUL character");
        }
        // Joining files leaves marks at the starts of lines, and DOS ends a file with Ctrl-Z.
        bool line_start = used == 0 || out[used - 1] == '\n';
        bool dropped = (code == BYTE_ORDER_MARK && line_start) ||
                       (code == '\n' && previous == '\r') ||
                       (code == 0x1a && decoder.next == decoder.end);
        if (!dropped) {
            used += put_utf8(out + used, code == '\r' ? '\n' : code);
        }
        previous = code;
    }
    out[used] = '\0';
    *text = out;
    *length = used;
    return true;
}

void text_decode_name(const char *name, char *out) {
    const unsigned char *bytes = (const unsigned char *)name;
    Decoder decoder = {bytes, bytes + strlen(name), 1, false};
    while (decoder.next < decoder.end) {
        out += put_utf8(out, next_narrow(&decoder));
    }
    *out = '\0';
}
