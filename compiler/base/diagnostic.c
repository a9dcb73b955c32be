#include "base/diagnostic.h"

#include <stdarg.h>
#include <string.h>

// An excerpt shows this many bytes before the start of its span, and this many from there on.
enum { EXCERPT_BEFORE = 100, EXCERPT_AFTER = 100 };

static bool continues_character(char byte) {
    return ((unsigned char)byte & 0xC0U) == 0x80;
}

static bool ends_line(char byte) {
    return byte == '\n' || byte == '\r';
}

Span diagnostic_blame(const Diagnostics *all, Span span) {
    bool hidden = span.source && span.source->kind == SOURCE_MODULE && all->call.source;
    return hidden ? all->call : span;
}

// The body of a function is expanded at every call, but its faults are told once.
static bool is_repeat(const Diagnostic *list, int count, const Diagnostic *entry) {
    for (int i = 0; i < count; i++) {
        if (list[i].span.source == entry->span.source && list[i].span.start == entry->span.start &&
            strcmp(list[i].message, entry->message) == 0) {
            return true;
        }
    }
    return false;
}

__attribute__((format(printf, 3, 0))) static Diagnostic *
draft(Diagnostics *all, Span span, const char *format, va_list arguments) {
    Diagnostic *entry = &all->discarded;
    *entry = (Diagnostic){.span = diagnostic_blame(all, span)};
    if (entry->span.source != span.source) {
        diagnostic_note(entry, span, "it arises here");
    } else if (all->call.source) {
        diagnostic_note(entry, all->call, "in this call");
    }
    (void)vsnprintf(entry->message, sizeof entry->message, format, arguments);
    return entry;
}

Diagnostic *diagnostic_error(Diagnostics *all, Span span, const char *format, ...) {
    va_list arguments;
    va_start(arguments, format);
    Diagnostic *entry = draft(all, span, format, arguments);
    va_end(arguments);
    if (is_repeat(all->errors, all->error_count, entry)) {
        return entry;
    }
    if (all->error_count == LIMIT_MESSAGES) {
        all->statement = (Span){0};
        diagnostic_fatal(all, "stopping after %d errors", LIMIT_MESSAGES);
    }
    all->errors[all->error_count] = *entry;
    return &all->errors[all->error_count++];
}

Diagnostic *diagnostic_warning(Diagnostics *all, Span span, const char *format, ...) {
    va_list arguments;
    va_start(arguments, format);
    Diagnostic *entry = draft(all, span, format, arguments);
    va_end(arguments);
    if (all->warning_count == LIMIT_MESSAGES ||
        is_repeat(all->warnings, all->warning_count, entry)) {
        return entry;
    }
    all->warnings[all->warning_count] = *entry;
    return &all->warnings[all->warning_count++];
}

void diagnostic_hint(Diagnostic *diagnostic, const char *format, ...) {
    va_list arguments;
    va_start(arguments, format);
    (void)vsnprintf(diagnostic->hint, sizeof diagnostic->hint, format, arguments);
    va_end(arguments);
}

void diagnostic_note(Diagnostic *diagnostic, Span span, const char *text) {
    diagnostic->note_span = span;
    diagnostic->note = text;
}

void diagnostic_fatal(Diagnostics *all, const char *format, ...) {
    all->call = (Span){0};
    va_list arguments;
    va_start(arguments, format);
    all->errors[all->error_count++] = *draft(all, all->statement, format, arguments);
    va_end(arguments);
    longjmp(*all->escape, 1);
}

Quote diagnostic_quote(Span span) {
    Quote quote = {{0}};
    const char *text = source_text(span);
    int length = 0;
    while (length < source_length(span) && length < (int)sizeof quote.text - 4 &&
           !ends_line(text[length])) {
        length++;
    }
    bool cut = length < source_length(span);
    while (cut && length > 0 && continues_character(text[length])) {
        length--;
    }
    (void)snprintf(quote.text, sizeof quote.text, "%.*s%s", length, text, cut ? "..." : "");
    return quote;
}

// Control characters from the user's files would otherwise drive the terminal.
static void print_plain(FILE *stream, const char *text, int size) {
    for (int i = 0; i < size; i++) {
        unsigned char byte = (unsigned char)text[i];
        if (byte == 0xC2 && i + 1 < size && (unsigned char)text[i + 1] < 0xA0) {
            (void)fputc('?', stream);
            i++;
        } else if (byte == '\t') {
            (void)fputc(' ', stream);
        } else {
            (void)fputc(byte < ' ' || byte == 0x7F ? '?' : byte, stream);
        }
    }
}

static void print_text(FILE *stream, const char *text) {
    print_plain(stream, text, (int)strlen(text));
}

static void print_excerpt(FILE *stream, Span span, const char *paint, const char *reset) {
    const char *text = span.source->text;
    int from = span.start;
    while (from > 0 && !ends_line(text[from - 1]) &&
           (span.start - from < EXCERPT_BEFORE || continues_character(text[from]))) {
        from--;
    }
    int to = span.start;
    while (to < span.source->size && !ends_line(text[to]) &&
           (to - span.start < EXCERPT_AFTER || continues_character(text[to]))) {
        to++;
    }
    const char *lead = from > 0 && !ends_line(text[from - 1]) ? "..." : "";
    int margin = fprintf(stream, "%5d ", span.line);
    (void)fprintf(stream, "| %s", lead);
    print_plain(stream, text + from, to - from);
    (void)fputs(to < span.source->size && !ends_line(text[to]) ? "...\n" : "\n", stream);

    int indent = (int)strlen(lead) + source_count_characters(text + from, span.start - from);
    int last = span.end < to ? span.end : to;
    (void)fprintf(stream, "%*s| %*s%s^", margin, "", indent, "", paint);
    for (int i = source_count_characters(text + span.start, last - span.start); i > 1; i--) {
        (void)fputc('~', stream);
    }
    (void)fprintf(stream, "%s\n", reset);
}

static void print_message(FILE *stream, Span span, const char *label, const char *message,
                          const char *paint) {
    const char *reset = *paint ? "\033[0m" : "";
    print_text(stream, span.source ? span.source->name : "nflc");
    if (span.line > 0) {
        (void)fprintf(stream, ":%d:%d", span.line, span.column);
    }
    (void)fprintf(stream, ": %s%s:%s ", paint, label, reset);
    print_text(stream, message);
    (void)fputc('\n', stream);
    if (span.source && span.line > 0) {
        print_excerpt(stream, span, paint, reset);
    }
}

static bool comes_before(Span a, Span b) {
    if (!a.source || !b.source) {
        return a.source != NULL;
    }
    if (a.source->index != b.source->index) {
        return a.source->index < b.source->index;
    }
    return a.start < b.start;
}

// Lists the errors or else the warnings, and returns their number.
static int sort(const Diagnostics *all, const Diagnostic **sorted) {
    bool failed = all->error_count > 0;
    const Diagnostic *list = failed ? all->errors : all->warnings;
    int count = failed ? all->error_count : all->warning_count;
    for (int i = 0; i < count; i++) {
        int at = i;
        for (; at > 0 && comes_before(list[i].span, sorted[at - 1]->span); at--) {
            sorted[at] = sorted[at - 1];
        }
        sorted[at] = &list[i];
    }
    return count;
}

void diagnostic_tell(const Diagnostics *all, DiagnosticListener *listener, void *context) {
    const Diagnostic *sorted[LIMIT_MESSAGES + 1];
    int count = sort(all, sorted);
    for (int i = 0; i < count; i++) {
        Span span = sorted[i]->span;
        listener(context, &(DiagnosticData){span.source ? span.source->name : "", span.line,
                                            span.column, sorted[i]->message, sorted[i]->hint});
    }
}

void diagnostic_print(const Diagnostics *all, FILE *stream, bool colour) {
    bool failed = all->error_count > 0;
    const Diagnostic *sorted[LIMIT_MESSAGES + 1];
    int count = sort(all, sorted);
    const char *paint = failed ? "\033[1;31m" : "\033[1;35m";
    for (int i = 0; i < count; i++) {
        const Diagnostic *entry = sorted[i];
        print_message(stream, entry->span, failed ? "error" : "warning", entry->message,
                      colour ? paint : "");
        if (entry->hint[0]) {
            (void)fputs(colour ? "      = \033[1;32mhint:\033[0m " : "      = hint: ", stream);
            print_text(stream, entry->hint);
            (void)fputc('\n', stream);
        }
        if (entry->note) {
            print_message(stream, entry->note_span, "note", entry->note,
                          colour ? "\033[1;36m" : "");
        }
    }
}
